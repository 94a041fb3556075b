"""The meaning of tables of runs and results."""
