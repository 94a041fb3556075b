"""The package's one warning."""

import inspect
import warnings

from .public import public


@public
class DesignWarning(UserWarning):
    """The warning that a design lacks a guarantee, or that an input looks like a slip.

    The message says what is lacking or doubtful.

    Parameters
    ----------
    *args
        The message, as for any `UserWarning`.

    Examples
    --------
    No exact design has 10 runs for two factors of 3 levels, so the closest comes with a warning:

    >>> from pydoe_mcd import DesignWarning, mcd
    >>> import warnings
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", DesignWarning)
    ...     design = mcd(2, [3, 3], samples=10, strict=False, seed=0)
    >>> any(warning.category is DesignWarning for warning in caught)
    True
    """


def warn(message: str) -> None:
    """Issue a `DesignWarning` that points at the user's own line."""
    frame, depth = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in ("pydoe_mcd", "scipy"):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, DesignWarning, stacklevel=depth)
