"""Parse the rows below a text file's header into columns, with pandas."""

import io
import warnings
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._support.threads import thread_count

from .columns import Column

_MIN_BYTES_PER_THREAD = 2**22


class Body(NamedTuple):
    """A text in UTF-8 from the byte `start` on, and its dialect."""

    content: bytes
    start: int
    delimiter: str
    decimal_mark: str

    def line_count(self) -> int:
        content, start = self.content, self.start
        count = content.count(b"\n", start) + (content[-1:] not in b"\r\n")
        if content.find(b"\r", start) < 0:
            return count
        return count + content.count(b"\r", start) - content.count(b"\r\n", start)

    def columns(
        self, width: int, texts: Collection[int], *, in_one_piece: bool = False
    ) -> list[Column]:
        """Return `width` columns and a spare one, which shows a wider row that pandas overlooks.

        A large text is cut at line ends, and a cut inside a quoted cell raises ValueError.
        """
        import pandas

        options = self._options(width, texts)
        cuts = [self.start, *(() if in_one_piece else self._cuts()), len(self.content)]

        def parsed(ends: tuple[int, int]) -> Any:
            return pandas.read_csv(io.BytesIO(self.content[slice(*ends)]), **options)

        with warnings.catch_warnings(), ThreadPoolExecutor(len(cuts) - 1) as threads:
            warnings.simplefilter("ignore")  # of a long column that is numbers only in part
            frames = list(threads.map(parsed, pairwise(cuts)))
        columns: list[Column] = []
        for i in range(width + 1):
            column: Column = np.concatenate([frame[i].to_numpy() for frame in frames])
            if i in options["dtype"]:
                codes, distinct = pandas.factorize(column)
                column = pandas.Categorical.from_codes(codes, pandas.Index(distinct, dtype=object))
            columns.append(column)
        return columns

    def _cuts(self) -> list[int]:
        size = len(self.content) - self.start
        pieces = min(size // _MIN_BYTES_PER_THREAD, thread_count())
        ends = (self.content.find(b"\n", self.start + size * k // pieces) for k in range(1, pieces))
        return sorted({end + 1 for end in ends if 0 <= end < len(self.content) - 1})

    def _options(self, width: int, texts: Collection[int]) -> dict[str, Any]:
        import pandas

        # Before 3.1, pandas rounds the last digit of a float wrongly unless it is asked not to. It
        # then takes a point for a decimal mark, even where that may group thousands.
        is_exact = tuple(map(int, pandas.__version__.split(".")[:2])) >= (3, 1)
        if not is_exact and self.decimal_mark == "," and self.content.find(b".", self.start) >= 0:
            texts = range(width)
        return {
            "sep": r"\s+" if self.delimiter == " " else self.delimiter,
            "decimal": self.decimal_mark,
            "names": range(width + 1),
            "index_col": False,
            "dtype": dict.fromkeys(texts, object),  # as "category", 007 would become 7
            "keep_default_na": False,
            "na_values": {i: [""] for i in range(width + 1) if i not in texts},
            "skip_blank_lines": False,
            "skipinitialspace": self.content.find(b" ", self.start) >= 0,
            **({} if is_exact else {"float_precision": "round_trip"}),
        }
