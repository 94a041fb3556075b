"""Pickles of version 0.2.0 name this module."""

from pydoe_mcd._model.factors.ranges import Integer as Integer
from pydoe_mcd._model.factors.ranges import Real as Real
