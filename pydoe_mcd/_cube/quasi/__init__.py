"""`uniform` by construction, from quasi-Monte Carlo points, for designs too large to anneal.

With many runs per combination of levels, each combination gets a lattice (`lattices.py`). With
few, one set of points serves them all (`unreplicated.py`).
"""
