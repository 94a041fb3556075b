"""All that knows users' names, units and files. Only `frames` and `space` touch pandas.

Between these modules a table of runs is a list with one array per factor. It holds indices for a
factor with few values, and the user's own numbers for a continuous one.
"""
