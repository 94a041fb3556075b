"""What a subcommand leaves to be written and said."""

from typing import NamedTuple

from pydoe_mcd._files.output.destination import Write


class Outcome(NamedTuple):
    write: Write
    sentences: tuple[str, ...] = ()  # the summary, for standard error
    status: int = 0


def printing(text: object) -> Write:
    return lambda stream: stream.write(f"{text}\n".encode())
