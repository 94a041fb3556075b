"""The arguments of each subcommand."""

import argparse
import os
import shlex
from collections.abc import Sequence
from itertools import takewhile
from typing import Any, NoReturn

from pydoe_mcd import __version__
from pydoe_mcd._support.arguments import nearest, shown

SUBCOMMANDS = {
    "describe": "show what was understood of the factors",
    "sample": "write a design, as CSV or as a workbook",
    "augment": "write more runs that complete those of RUNS",
    "check": "judge the runs of RUNS",
    "analyze": "say what the results in RUNS show",
    "predict": "predict the results of other runs, from those of RUNS",
    "best": "find the best run, from the results in RUNS",
    "suggest": "write the runs that tell most about a question, from the results in RUNS",
    "merge": "join files of runs and results, as CSV or as a workbook",
    "plot": "draw the runs of RUNS",
    "select": "choose rows of TABLE, and write them as they were typed",
    "sizes": "list run sizes that have exact designs",
}
_MODELLING = ("analyze", "predict", "best", "suggest")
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
        "\nEach has its own --help.",
    ]
)


class _Parser(argparse.ArgumentParser):
    """A parser that raises ValueError instead of exiting, so that `main` reports all errors."""

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}. See {self.prog} --help.")


class _Once(argparse.Action):
    """Refuses a second goal, which would silently replace the first."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        options: argparse.Namespace,
        value: Any,
        flag: Any = None,
    ) -> None:
        if getattr(options, self.dest) is not None:
            parser.error(f"{flag} takes one goal. Add the two up, or limit one with --require")
        setattr(options, self.dest, value)


def parse(words: Sequence[str]) -> argparse.Namespace:
    """Parse the arguments, with a parser built for the subcommand that comes first."""
    command = words[0] if words else ""
    if command not in SUBCOMMANDS:
        _answer_without_subcommand(words)
    job = SUBCOMMANDS[command]
    parser = _parser(f"pydoe-mcd {command}", f"{job[0].upper()}{job[1:]}.")
    parser.set_defaults(command=command, runs=None, candidates=None, id=False, result=None)
    parser.set_defaults(table=None, correlations=None, inputs=None, at=None)
    if command == "select":
        _add_selection_arguments(parser)
    else:
        parser.epilog = _FACTORS_HELP
        _add_study_arguments(parser, command)
    options = parser.parse_intermixed_args(words[1:])
    if command != "select":
        _separate_files(options)
    options.runs = options.runs or []
    return options


def _parser(name: str, description: str) -> _Parser:
    formatter = argparse.RawDescriptionHelpFormatter
    parser = _Parser(name, description=description, formatter_class=formatter, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"pydoe-mcd {__version__}")
    return parser


def _answer_without_subcommand(words: Sequence[str]) -> NoReturn:
    """Serve --help and --version. Otherwise say which command to type."""
    parser = _parser("pydoe-mcd", _OVERVIEW)
    parser.epilog = _FACTORS_HELP
    parser.parse_known_args(words)
    if words and words[0].isalpha():
        advice = nearest(words[0], list(SUBCOMMANDS))
        raise ValueError(f"{shown(words[0])} is no subcommand. {advice}")
    if not words:
        parser.error("A subcommand must come first")
    kept = [word for word in words if word not in ("--sizes", "--no-strict")]
    is_sized = any(word.startswith(("-n", "--samples")) for word in kept)
    typed = ["sizes", *kept] if "--sizes" in words else ["sample", *kept]
    if typed[0] == "sample" and not is_sized:
        typed += ["-n", "30"]
    raise ValueError(f"A subcommand must come first. Type: pydoe-mcd {shlex.join(typed)}")


def _add_selection_arguments(parser: _Parser) -> None:
    add = parser.add_argument
    add("candidates", metavar="TABLE", help="a CSV file or a workbook, with a header row")
    add("-n", "--samples", type=int, metavar="N", required=True, help="rows to choose")
    add("--criterion", metavar="NAME", default="uniform", help="uniform (the default) or maximin")
    add("--columns", metavar="NAME", nargs="+", help="those that count (default: all but names)")
    add("--seed", type=int, metavar="N", help="repeats a choice (default: a new one, reported)")
    add("-o", "--output", metavar="FILE", help="write here, not to standard output")


def _add_study_arguments(parser: _Parser, command: str) -> None:
    add = parser.add_argument
    if command in ("augment", "check", "merge", "plot", *_MODELLING):
        add("runs", metavar="RUNS", help=_RUNS_HELP)
    add("factors", nargs="*", default=[], metavar="FACTOR", help="one each, as shown below")
    add("--factors", dest="table", metavar="FILE", help="a table, in place of FACTOR...")
    where = "a constraint, such as 'a < b' or 'a + b + c == 1'"
    add("--where", metavar="EXPRESSION", action="append", help=where)
    when = "a factor that exists only in some runs, such as 'width=layers > 2'"
    add("--when", metavar="NAME=EXPRESSION", action="append", help=when)
    add("--correlations", metavar="FILE", help="a matrix of rank correlations")
    if command in ("sample", "augment", "suggest"):
        add("-n", "--samples", type=int, metavar="N", required=True, help="runs to write")
        add("--seed", type=int, metavar="N", help="repeats a design (default: a new one, reported)")
        add("--excel", action="store_true", help="write the CSV so that Excel opens it whole")
        add("--id", action="store_true", help="number the runs, in a first column named run")
    if command in ("sample", "augment"):
        add("--iterations", type=int, metavar="N", help="the optimiser's effort, in sweeps")
        add("--scramble", action="store_true", help="put each value at random in its cell")
    if command == "sample":
        criteria = "auto (the default), uniform, maxpro, maximin, discrepancy, correlation, center"
        add("--criterion", metavar="NAME", default="auto", help=f"{criteria} or none")
        add("--strict", action="store_true", help="an exact design, or a refusal")
    if command == "augment":
        add("--result", metavar="NAME", help="the column of results, to tell which runs failed")
    if command == "check":
        add("--details", action="store_true", help="print every figure, not just the verdict")
        add("--exit-code", action="store_true", help="exit with 1 if there is a problem")
    if command in _MODELLING:
        _add_model_arguments(parser, command)
    elif command == "plot":
        add("--factor", metavar="NAME", help="the choice that gives the colours")
        add("--columns", metavar="NAME", nargs="+", help="the factors to show")
        add("-o", "--output", metavar="FILE.png", required=True, help="or .svg, .pdf")
    elif command in ("sample", "augment", "merge"):
        add("-o", "--output", metavar="FILE", help="a CSV file, or .xlsx for the whole study")
    else:
        add("-o", "--output", metavar="FILE", help="write here, not to standard output")


def _add_model_arguments(parser: _Parser, command: str) -> None:
    add = parser.add_argument
    add("--inputs", metavar="NAME", nargs="+", help="columns to guess factors from, in their place")
    results = "a column of results, or an expression of columns. Repeat it for more"
    add("--result", dest="results", metavar="NAME", action="append", help=results)
    if command != "suggest":
        add("--seed", type=int, metavar="N", help="steers the numerical work (default: fixed)")
    output = "a CSV file or a workbook"
    if command == "analyze":
        add("--chance", metavar="CONDITION", action="append", help="such as 'stress > 200'")
        output = "a page (.html), .json, a picture, or text"
    if command == "predict":
        add("--at", metavar="TABLE", required=True, help="the runs to predict")
    if command in ("best", "suggest"):
        goal = parser.add_mutually_exclusive_group(required=command == "best")
        for name in ("--minimize", "--maximize"):
            goal.add_argument(
                name, metavar="EXPRESSION", action=_Once, help="of results and factors"
            )
        add("--require", metavar="CONDITION", action="append", help="such as 'stress < 200'")
    if command == "best":
        add("--per", metavar="NAME", help="a choice, for the best run at each of its levels")
    add("-o", "--output", metavar="FILE", help=output)


def _separate_files(options: argparse.Namespace) -> None:
    """Take the files that come before any factor: more runs, or else the table of factors."""

    def is_file(word: str) -> bool:
        return os.path.isfile(word) or ("=" not in word and isinstance(options.runs, str))

    files = list(takewhile(is_file, options.factors))
    if isinstance(options.runs, str):
        options.runs, options.factors = [options.runs, *files], options.factors[len(files) :]
    elif files == options.factors and len(files) == 1 and options.table is None:
        options.table, options.factors = files[0], []
