"""Maps from even points of the unit cube to even points of a polytope.

Only `polytope` knows of factors.
"""
