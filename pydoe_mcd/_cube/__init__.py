"""Designs on the unit cube. Nothing here knows of named factors. Start with `pipeline`."""
