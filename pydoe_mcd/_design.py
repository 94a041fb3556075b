"""Pickles of version 0.2.0 and before name this module."""

from pydoe_mcd._support.design import Design as Design
