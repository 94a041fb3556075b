"""Coupled columns for any categorical array.

An ordering lists the runs by rank. It is coupled when, for each factor with s levels, no aligned
group of s runs repeats a level. Each repeat is one conflict.
"""
