"""Pickles of version 0.2.0 and before name this module."""

from pydoe_mcd._api.engines import MarginallyCoupled as MarginallyCoupled
from pydoe_mcd._api.engines import OALatinHypercube as OALatinHypercube
