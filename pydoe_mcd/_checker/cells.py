"""Pickles of version 0.2.0 name this module."""

from pydoe_mcd._report.checker.cells import Cells as Cells
