"""Pickles of version 0.2.0 name this module."""

from .._factors.choice import Choice as Choice
