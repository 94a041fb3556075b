"""Import the optional dependencies."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def optional_import(package: str, extra: str, user: str) -> Iterator[None]:
    """Turn a failed import into an error with the install command."""
    try:
        yield
    except ImportError as error:
        raise ImportError(
            f"{user} needs {package}, which the extra pydoe-mcd[{extra}] brings. "
            f"Install it with: python -m pip install {package}",
            name=package,
        ) from error
