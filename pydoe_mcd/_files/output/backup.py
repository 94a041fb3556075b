"""Keep a file that is about to be overwritten, unless all that it holds can be made again."""

import filecmp
import os
import shutil
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count

from pydoe_mcd._files.factors.read import statement_and_warning
from pydoe_mcd._files.runs.read import MAX_FILE_BYTES, wanted_runs
from pydoe_mcd._files.runs.titles import RUN_ID, ColumnFinder
from pydoe_mcd._files.tables.sheet import Source, has_content
from pydoe_mcd._files.tables.sources import open_source
from pydoe_mcd._files.tables.workbook import Workbook
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._support.warnings import DesignWarning

IsPrecious = Callable[[str], bool]  # takes the path of a file that is not empty


class Backup:
    """The context in which a file is overwritten. Afterwards, `notice` says if a copy was kept."""

    def __init__(self, is_precious: IsPrecious) -> None:
        self._is_precious = is_precious
        self.notice: str | None = None

    @contextmanager
    def __call__(self, path: str) -> Iterator[None]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DesignWarning)  # of a file that is no input
            is_precious = self._is_precious(path)
        copy = _copy_aside(path) if is_precious else None
        try:
            yield
        except OSError:
            if copy and filecmp.cmp(path, copy, shallow=False):  # nothing was lost
                os.unlink(copy)
            raise
        self.notice = copy and f"The earlier {path} is kept as {copy}."


def _copy_aside(path: str) -> str:
    """Copy a file to a name that is not in use, such as results.old.csv, and return that name."""
    stem, suffix = os.path.splitext(path)
    for number in count(1):
        name = f"{stem}.old{number if number > 1 else ''}{suffix}"
        try:
            with open(name, "xb"):
                break
        except FileExistsError:
            continue
        except OSError as error:
            raise _cannot_keep(path, error) from None
    try:
        with open(path, "rb") as old, open(name, "wb") as copy:
            shutil.copymode(path, name)
            shutil.copyfileobj(old, copy)
    except OSError as error:
        os.unlink(name)
        raise _cannot_keep(path, error) from None
    return name


def _cannot_keep(path: str, error: OSError) -> ValueError:
    return ValueError(
        f"{path} may hold results, and cannot be copied: {error.strerror}. Name a new file."
    )


def _unless_readable(is_plain: Callable[[Source], bool]) -> IsPrecious:
    def is_precious(path: str) -> bool:
        try:
            return not is_plain(open_source(path, MAX_FILE_BYTES))
        except (ImportError, OSError, ValueError):
            return True

    return is_precious


def more_than_a_design(factors: Factors) -> IsPrecious:
    """Return a test for a file that holds anything but runs of these factors, and their numbers."""
    finder = ColumnFinder([*factors.names, *[RUN_ID] * (RUN_ID not in factors)])

    def is_plain(source: Source) -> bool:
        if not {"runs", "factors"}.issuperset(source.sheet_names):
            return False
        if isinstance(source, Workbook) and source.is_resaved:  # with any notes or formats
            return False
        sheet = source.sheet(wanted_runs(factors, None))
        width = len(sheet.header)
        if sheet.above or finder.count(sheet.header) < width:
            return False
        return not any(has_content(cells[width:]) for _, cells in sheet.below)

    return _unless_readable(is_plain)


def any_table(path: str) -> bool:
    """Tell whether a file that is to hold a report or a picture holds a table or a workbook now."""
    with open(path, "rb") as file:
        first, second = file.readline(2**16), file.readline(2**16)
    has_columns = any(0 < first.count(mark) <= second.count(mark) for mark in b",;\t")
    is_named_so = path.lower().endswith((".csv", ".tsv"))
    return first.startswith(b"PK\x03\x04") or is_named_so or has_columns


def _is_factor_table(source: Source) -> bool:
    return {"factors"}.issuperset(source.sheet_names) and not statement_and_warning(source)[1]


more_than_factors = _unless_readable(_is_factor_table)
