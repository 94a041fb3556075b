"""Spread the runs of a design: choose among starts, and anneal the best for a criterion.

`problem` says what may change, and `spread` chooses the start and the penalty. `driver` sets the
temperatures for the compiled loop in `anneal`, which works on a `board` with `moves` and `rules`.
"""
