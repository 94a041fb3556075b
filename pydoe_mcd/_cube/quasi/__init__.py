"""Designs for the `uniform` criterion, built from quasi-Monte Carlo points instead of annealed.

With many runs per combination of levels, each combination gets a lattice (`lattices.py`). With few,
one set of points serves them all (`unreplicated.py`). `designs.py` has the entry points, and
`thresholds.py` decides which method applies.
"""
