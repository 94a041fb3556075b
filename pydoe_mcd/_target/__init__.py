"""What the user asked for: one distribution of runs, as a set of independent blocks.

A block is a set of factors that rules tie together. Nothing here knows of files or the optimiser.
"""
