"""The `pydoe-mcd` command."""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Sequence
from math import prod
from typing import NoReturn

from .. import __version__
from .._checker.report import check
from .._design import Design
from .._factors import Choices, Range, columns_of, request
from .._functions import mcd, run_sizes
from .._warnings import DesignWarning
from .factors import read_factors
from .output import as_text, destination, write_csv

_EPILOG = """\
factors:
  name=a,b,c         categorical, with these labels ("double quotes" protect , and :)
  name=low:high      continuous, uniform
  name=low:high:log  continuous, uniform in the logarithm

example:
  pydoe-mcd material=steel,aluminium,titanium coated=yes,no temperature=20:80 \\
      rate=1e-4:1e-1:log --samples 24 --criterion maxpro --seed 0
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}. See pydoe-mcd --help.")


def _parser() -> _Parser:
    parser = _Parser(
        prog="pydoe-mcd",
        description="Write a marginally coupled design as CSV, and a summary to standard error.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("factors", nargs="+", metavar="FACTOR", help="one argument per factor, as shown below")
    add(
        "--samples", type=int, metavar="N", help="number of runs (default: the smallest exact size)"
    )
    add("--criterion", metavar="NAME", help="maxpro, maximin, discrepancy, correlation or center")
    add("--iterations", type=int, metavar="N", help="the optimiser's effort, in sweeps")
    add("--seed", type=int, metavar="N", help="repeats a design (default: a new one, reported)")
    add("--no-strict", action="store_true", help="accept the closest design if none is exact")
    add("--sizes", action="store_true", help="only list run sizes that have exact designs")
    add("--output", metavar="FILE", help="write here, not to standard output")
    add("--version", action="version", version=f"%(prog)s {__version__}")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    path = None
    try:
        options = _parser().parse_intermixed_args(argv)
        path = options.output
        _run(options)
    except BrokenPipeError:
        _drop_unwritten_output()
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        if path is None:
            _drop_unwritten_output()
        return _fail(f"Cannot write to {path or 'standard output'}: {error.strerror}.")
    except MemoryError:
        return _fail("Out of memory. Use fewer runs or factors.")
    except ValueError as error:
        message = re.sub(r"\bsamples=(?=\d)", "--samples ", str(error))
        return _fail(message.replace("strict=False", "--no-strict"))
    return 0


def _run(options: argparse.Namespace) -> None:
    factors = read_factors(options.factors)
    if options.sizes:
        print(*run_sizes(*request(factors)), flush=True)
        return
    seed = int.from_bytes(os.urandom(4), "big") if options.seed is None else options.seed
    with destination(options.output) as stream:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DesignWarning)
            design = mcd(
                *request(factors),
                options.samples,
                options.criterion,
                options.iterations,
                strict=not options.no_strict,
                seed=seed,
            )
        write_csv(stream, factors, columns_of(design, factors))
    for warning in caught:
        if warning.category is DesignWarning:
            _say(f"warning: {warning.message}")
    _say(_summary(design, factors, seed))


def _summary(design: Design, factors: Sequence[Choices | Range], seed: int) -> str:
    report, (n, levels) = check(*design), request(factors)
    is_exact = report.exact and max(levels, default=0) <= len(design.continuous)
    summary = (
        f"{len(design.continuous)} runs, {len(levels)} categorical and {n} continuous factors, "
        f"{'exact' if is_exact else 'not exact'}, coupling {report.coupling:.4g}, "
        f"{report.combinations} of {_rounded(prod(levels))} combinations, seed {seed}."
    )
    texts = [str(factor.name) for factor in factors]
    texts += [label for factor in factors if isinstance(factor, Choices) for label in factor.labels]
    if any(as_text(text) != text for text in texts):
        summary += " Text that a spreadsheet would run as a formula has a leading apostrophe."
    return summary


def _rounded(number: int) -> str:
    return str(number) if number <= 10**9 else "over a billion"


def _drop_unwritten_output() -> None:
    """Keep Python from flushing it again at exit, and complaining."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _say(message: str) -> None:
    print("pydoe-mcd:", *message.splitlines(), file=sys.stderr)


def _fail(message: str) -> int:
    _say(f"error: {message}")
    return 2
