"""Carry out a parsed command: read the inputs, do the work, and write the result."""

import os
from argparse import Namespace
from importlib import import_module

from pydoe_mcd._files.output.destination import require_writable, write_to
from pydoe_mcd._files.output.workbook import names_workbook
from pydoe_mcd._files.tables.workbook import require_openpyxl

from .inputs import protect_inputs

# Each subcommand is a function of its name. Only the module that has it is imported.
_MODULES = {
    "designs": ("sample", "augment", "merge"),
    "findings": ("analyze",),
    "questions": ("predict", "best", "suggest"),
    "reports": ("describe", "sizes", "check", "plot"),
    "selection": ("select",),
}
_WRITING_RUNS = ("sample", "augment", "merge", "select", "predict", "best", "suggest")


def run(options: Namespace) -> tuple[str, int]:
    """Write the command's result, and return its summary and its exit status."""
    options.as_workbook = options.command != "plot" and names_workbook(options.output or "")
    if options.as_workbook and options.command not in _WRITING_RUNS:
        stem = os.path.splitext(options.output)[0]
        raise ValueError(
            f"{options.output} would hold text, not a workbook. Use --output {stem}.txt."
        )
    if options.as_workbook:
        require_openpyxl()
    protect_inputs(options)
    require_writable(options.output)
    home = next(name for name, commands in _MODULES.items() if options.command in commands)
    command = getattr(import_module(f".{home}", __package__), options.command)
    write, sentences, status = command(options)
    notice = write_to(options.output, write)
    return " ".join(filter(None, [*sentences, notice])), status
