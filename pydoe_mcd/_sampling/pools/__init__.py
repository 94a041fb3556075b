"""Weighted points that stand for the distribution which a constraint leaves."""
