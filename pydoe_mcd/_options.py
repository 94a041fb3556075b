"""Pickles of version 0.1.0 name this module."""

from pydoe_mcd._cube.options import Options as Options
