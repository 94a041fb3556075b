"""Pickles of version 0.2.0 name this module."""

from pydoe_mcd._report.checker.table import Table as Table
