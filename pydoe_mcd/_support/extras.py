"""Import the optional dependencies."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def optional_import(package: str, extra: str, feature: str) -> Iterator[None]:
    """Turn a failed import into an error that names the feature and the install command."""
    try:
        yield
    except ImportError as error:
        raise ImportError(
            f"{feature} needs {package}, which the extra pydoe-mcd[{extra}] brings. "
            f"Install it with: python -m pip install {package}",
            name=package,
        ) from error
