"""The arguments of each form of the command."""

import argparse
import os
import re
from collections.abc import Sequence
from itertools import takewhile
from typing import NoReturn

from pydoe_mcd import __version__
from pydoe_mcd._support.arguments import nearest, shown

SUBCOMMANDS = {
    "describe": "show what was understood of the factors",
    "sample": "write a design, as CSV or as a workbook",
    "augment": "write more runs that complete those of RUNS",
    "check": "judge the runs of RUNS",
    "analyze": "say what the results in RUNS show",
    "plot": "draw the runs of RUNS",
    "select": "choose rows of TABLE, and write them as they were typed",
    "sizes": "list run sizes that have exact designs",
}
_FACTORS_HELP = """\
factors:
  name=a,b,c            a choice of labels ("double quotes" protect , and :)
  name=low:high         a real number
  name=low:high:step    in steps
  name=low:high:int     a whole number
  name=low:high:log     spread evenly in the logarithm, also after :int or a step
  "name=normal(100,5)"  a distribution, such as triangular(1,2,5) or lognormal(mu=0,sigma=1)

example:
  pydoe-mcd sample material=steel,aluminium,titanium temperature=20:80 layers=1:8:int --samples 30
"""
_RUNS_HELP = (
    "a CSV file or a workbook, with a column per factor. More files may follow: other batches, or "
    "results with a column run. A workbook with a sheet named factors needs no FACTOR"
)
_OVERVIEW = "\n".join(
    [
        "Plan computer experiments with categorical and continuous inputs.\n\nsubcommands:",
        *(f"  pydoe-mcd {name:<8} {job}" for name, job in SUBCOMMANDS.items()),
        "\nEach has its own --help. With no subcommand, the design is exact or refused:",
    ]
)


class _Parser(argparse.ArgumentParser):
    """A parser that raises ValueError instead of exiting, so that `main` reports all errors."""

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}. See {self.prog} --help.")


def parse(words: Sequence[str]) -> argparse.Namespace:
    """Parse the arguments, with a parser built for the subcommand that comes first, if any.

    A factor always holds `=`, so no factor is taken for a subcommand.
    """
    command = words[0] if words and words[0] in SUBCOMMANDS else None
    if words and not command and re.fullmatch(r"[A-Za-z]+", words[0]):
        raise ValueError(
            f"{shown(words[0])} is no subcommand. {nearest(words[0], list(SUBCOMMANDS))} A factor "
            "looks like name=a,b,c or name=low:high. Quote one that holds spaces."
        )
    parser = _Parser(
        prog=f"pydoe-mcd {command}" if command else "pydoe-mcd",
        description=f"{SUBCOMMANDS[command][0].upper()}{SUBCOMMANDS[command][1:]}."
        if command
        else _OVERVIEW,
        epilog=None if command == "select" else _FACTORS_HELP,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.set_defaults(
        command=command,
        runs=None,
        candidates=None,
        id=False,
        sizes=False,
        table=None,
        where=None,
        when=None,
        correlations=None,
        scramble=False,
        result=None,
    )
    if command == "select":
        _add_selection_arguments(parser)
    else:
        _add_study_arguments(parser, command)
    parser.add_argument("--version", action="version", version=f"pydoe-mcd {__version__}")
    options = parser.parse_intermixed_args(words[1:] if command else words)
    if command not in (None, "select"):
        _separate_files(options)
    options.runs = options.runs or []
    return options


def _add_selection_arguments(parser: _Parser) -> None:
    add = parser.add_argument
    add("candidates", metavar="TABLE", help="a CSV file or a workbook, with a header row")
    add("-n", "--samples", type=int, metavar="N", required=True, help="rows to choose")
    add("--criterion", metavar="NAME", default="uniform", help="uniform (the default) or maximin")
    add("--columns", metavar="NAME", nargs="+", help="those that count (default: all but names)")
    add("--seed", type=int, metavar="N", help="repeats a choice (default: a new one, reported)")
    add("-o", "--output", metavar="FILE", help="write here, not to standard output")


def _add_study_arguments(parser: _Parser, command: str | None) -> None:
    add = parser.add_argument
    if command in ("augment", "check", "analyze", "plot"):
        add("runs", metavar="RUNS", help=_RUNS_HELP)
    factor_nargs = "*" if command else "+"
    add(
        "factors", nargs=factor_nargs, default=[], metavar="FACTOR", help="one each, as shown below"
    )
    if command:
        add("--factors", dest="table", metavar="FILE", help="a table, in place of FACTOR...")
        add(
            "--where",
            metavar="EXPRESSION",
            action="append",
            help="a constraint, such as 'a < b' or 'a + b + c == 1'",
        )
        add(
            "--when",
            metavar="NAME=EXPRESSION",
            action="append",
            help="a factor that exists only in some runs, such as 'width=layers > 2'",
        )
        add("--correlations", metavar="FILE", help="a matrix of rank correlations")
    if command in (None, "sample", "augment"):
        default_note = "" if command else " (default: the smallest exact size)"
        add(
            "-n",
            "--samples",
            type=int,
            metavar="N",
            required=bool(command),
            help=f"runs to write{default_note}",
        )
        add("--iterations", type=int, metavar="N", help="the optimiser's effort, in sweeps")
        add("--seed", type=int, metavar="N", help="repeats a design (default: a new one, reported)")
        add("--excel", action="store_true", help="write the CSV so that Excel opens it whole")
    if command in ("sample", "augment"):
        add("--id", action="store_true", help="number the runs, in a first column named run")
        add("--scramble", action="store_true", help="put each value at random in its cell")
    if command in (None, "sample"):
        criteria = "uniform, maxpro, maximin, discrepancy, correlation or center"
        extra_criteria = ", or auto (the default), or none" if command else ""
        add(
            "--criterion",
            metavar="NAME",
            default=command and "auto",
            help=criteria + extra_criteria,
        )
        add(
            "--strict",
            action="store_true",
            default=not command,
            help="an exact design, or a refusal",
        )
        add(
            "--no-strict",
            action="store_false",
            dest="strict",
            default=not command,
            help="a good design of any size",
        )
    if command == "augment":
        add("--result", metavar="NAME", help="the column of results, to tell which runs failed")
    if command == "check":
        add("--details", action="store_true", help="on a terminal too, print every figure")
        add("--exit-code", action="store_true", help="exit with 1 if there is a problem")
    if command == "analyze":
        add("--result", metavar="NAME", required=True, help="the column of results")
        add("--seed", type=int, metavar="N", help="steers the numerical work (default: fixed)")
        add("-o", "--output", metavar="FILE", help="a page (.html), .json, a picture, or text")
    elif command == "plot":
        add("--factor", metavar="NAME", help="the choice that gives the colours")
        add("--columns", metavar="NAME", nargs="+", help="the factors to show")
        add("-o", "--output", metavar="FILE.png", required=True, help="or .svg, .pdf")
    elif command in (None, "sample", "augment"):
        add("-o", "--output", metavar="FILE", help="a CSV file, or .xlsx for the whole study")
    else:
        add("-o", "--output", metavar="FILE", help="write here, not to standard output")
    if not command:
        add("--sizes", action="store_true", help="only list run sizes that have exact designs")


def _separate_files(options: argparse.Namespace) -> None:
    """Take the files that come before any factor: more runs, or else the table of factors."""

    def is_file(word: str) -> bool:
        return os.path.isfile(word) or ("=" not in word and isinstance(options.runs, str))

    files = list(takewhile(is_file, options.factors))
    if isinstance(options.runs, str):
        options.runs, options.factors = [options.runs, *files], options.factors[len(files) :]
    elif files == options.factors and len(files) == 1 and options.table is None:
        options.table, options.factors = files[0], []
