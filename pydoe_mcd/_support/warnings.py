"""The package's one warning."""

import inspect
import warnings

from .public import public


@public
class DesignWarning(UserWarning):
    """A design lacks a guarantee. The message says which, with figures."""


def warn(message: str) -> None:
    """Issue a `DesignWarning` that points at the user's own line."""
    frame, depth = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in ("pydoe_mcd", "scipy"):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, DesignWarning, stacklevel=depth)
