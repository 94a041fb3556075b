"""Pickles of version 0.2.0 name this module."""

from .._factors.ranges import Integer as Integer
from .._factors.ranges import Real as Real
