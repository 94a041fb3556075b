"""Decide how to build a request. Whether that succeeds never depends on a seed."""
