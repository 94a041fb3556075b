"""Coupled columns for any categorical array.

An ordering lists the runs by rank. For a factor with s levels, a bin is an aligned group of s runs
in that list. The ordering is coupled when no bin repeats a level of its factor, and each repeat is
one conflict. A block is an aligned group of lcm(levels) runs, so it is made of whole bins. Two
orderings cascade when they split the runs into the same bins.
"""
