"""Choose among the rows of a given table.

`points` turns its columns into points and measures their distances. `energy` and `maximin` each
choose by one criterion, and `choose` is the entry point.
"""
