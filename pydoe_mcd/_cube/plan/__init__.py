"""Decide how to build a request. Whether that succeeds never depends on a seed.

`exact.py` and `closest.py` each end in an ordered list of constructions. A construction is a
function that takes a `Request` and yields the plans that it can offer, which may be none.
"""
