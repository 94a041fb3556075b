"""Maps from uniform points of the unit cube to uniform points of a polytope.

`polytope.py` turns linear rules on factors into a `System` of numbers, and is the only module here
that knows of factors. `shapes.py` chooses the map: a `Slab` for one sum, or a `Walk`.
"""
