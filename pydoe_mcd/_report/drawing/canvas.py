"""What all pictures share."""

from collections.abc import Callable
from typing import IO, TYPE_CHECKING, Any

from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.extras import optional_import

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}  # users' text is no markup
MAX_LABEL_LETTERS = 20


def require_matplotlib(feature: str) -> None:
    """Raise `ImportError` if Matplotlib is absent, naming the feature that needs it."""
    with optional_import("matplotlib", "plot", feature):
        import matplotlib  # noqa: F401


def save_picture(make_figure: Callable[[], "Figure"], stream: IO[bytes], file_format: str) -> None:
    """Make a figure with no window, write it to the stream, and close it."""
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    figure = make_figure()
    try:
        figure.savefig(stream, format=file_format)
    finally:
        pyplot.close(figure)


def require_figure(figure: Any) -> None:
    if figure is not None and not hasattr(figure, "add_gridspec"):
        raise TypeError(f"figure must be a Matplotlib Figure or SubFigure, got {shown(figure)}.")


def shortened(text: str, letters: int = MAX_LABEL_LETTERS) -> str:
    """Cut the middle out of a long text, since long names tend to differ at either end."""
    half = (letters - 1) // 2
    return text if len(text) <= letters else f"{text[:half]}\u2026{text[-half:]}"
