"""Constraints, conditions and correlations, read and checked."""
