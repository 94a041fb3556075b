"""Starts for the optimiser where no construction applies: weights, and runs added to others."""
