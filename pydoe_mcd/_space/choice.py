"""Pickles of version 0.2.0 name this module."""

from pydoe_mcd._model.factors.choice import Choice as Choice
