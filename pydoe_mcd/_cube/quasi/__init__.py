"""Designs for the `uniform` criterion, built from quasi-Monte Carlo points instead of annealed.

With many runs per combination of levels, each combination gets a lattice (`lattices.py`). With few,
one set of points serves them all (`unreplicated.py`). `designs.py` has the entry points, and
`thresholds.py` decides which method applies.

`pieces.py` and `families.py` decide which runs share a lattice. `shape.py` says where its points
lie, given the components that `generators.py` chooses by their `dual_vectors.py`. `inspection.py`
chooses among whole draws.
"""
