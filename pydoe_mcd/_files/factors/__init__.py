"""The meaning of a table of factors, and of a matrix of correlations."""
