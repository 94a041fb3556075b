"""Read a space from a file or a DataFrame: find its table of factors, in whichever layout."""

from typing import Any

from pydoe_mcd._files.tables.sheet import Sheet, Source, Wanted
from pydoe_mcd._files.tables.sources import open_source
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._support.warnings import warn

from . import layouts, misfits
from .matrix import read_matrix
from .rules import compares
from .schema import missing_columns, rate_header
from .statement import Statement
from .table import FactorTable

_MAX_FILE_BYTES = 2**24
_SHEETS_OF_RULES = ("constraint", "constraints", "correlation", "conditions", "rules")


def _is_complete(sheet: Sheet) -> bool:
    return not missing_columns(sheet.header) and not layouts.is_salib_row(sheet.header)


_FACTORS = Wanted("factors", rate_header, _is_complete)


def read_statement(source: Any) -> Statement:
    """Return the factors and the rules that a table states, and warn once of its doubts."""
    statement, warning = statement_and_warning(open_source(source, _MAX_FILE_BYTES))
    if warning:
        warn(warning)
    return statement


def statement_and_warning(source: Source) -> tuple[Statement, str | None]:
    try:
        sheet = source.sheet(_FACTORS)
    except ValueError as error:
        raise misfits.foreign_format(source) or error from None
    # Split at its spaces, a line of YAML can pass for a header.
    is_suspect = not _is_complete(sheet) or sheet.delimiter == " "
    if is_suspect and (refusal := misfits.foreign_format(source)):
        raise refusal
    sheet, doubts, is_salibs = _with_a_header(sheet)
    is_for_a_program = is_salibs or layouts.is_for_a_program(sheet.header)
    table = FactorTable(sheet, presumes_point=is_for_a_program and sheet.delimiter != ";")
    statement, doubts = table.statement, doubts + table.doubts
    doubts += [
        _unused_sheet(source, name) for name in source.sheet_names if name in _SHEETS_OF_RULES
    ]
    if "correlations" in source.sheet_names:
        matrix = read_matrix(Factors(statement.factors), source)
        is_alone = not statement.correlations  # otherwise its zeros must agree with the table's
        pairs = {pair: value for pair, value in matrix.items() if value or not is_alone}
        statement = statement.with_correlations(pairs)
    return statement, f"{sheet.name}: {' '.join(doubts)}" if doubts else None


def _with_a_header(sheet: Sheet) -> tuple[Sheet, list[str], bool]:
    """Return the table with a row per factor, any doubts, and whether it is SALib's file."""
    is_complete = _is_complete(sheet)
    if is_complete and not layouts.has_salib_comment(sheet):
        return sheet, [], False
    rows = sheet.all_rows()
    if not is_complete and (turned := layouts.turned(sheet, rows)):
        return turned, [], False
    if from_salib := layouts.from_salib(sheet, rows):
        return from_salib[0], list(filter(None, from_salib[1:])), True
    if is_complete:
        return sheet, [], False
    raise misfits.no_header(sheet, rows)


def _unused_sheet(source: Source, name: str) -> str:
    """Return a doubt about a sheet that is named like rules, or refuse one that holds a rule."""
    advice = "Put rules under constraint, correlations or when in the table of factors"
    try:
        sheet = source.sheet(Wanted(name))
    except ValueError:  # it is empty
        return f"The sheet {name!r} is not used."
    for line, cells in sheet.all_rows():
        if any(map(compares, cells)):
            raise sheet.error(line, f"no rule is read from here. {advice}, or rename this sheet.")
    return f"The sheet {name!r} is not used. {advice}."
