"""Encodings, separators, numerals and headers. Nothing here knows what a design is."""
