"""Finite fields and their vector spaces. Nothing here knows of designs."""
