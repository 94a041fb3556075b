"""Spread the runs of a design: choose among starts, and anneal one for a criterion."""
