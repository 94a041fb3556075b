"""Pickles of version 0.2.0 name this module."""

from pydoe_mcd._model.factors.labels import LabelFinder as LabelFinder
