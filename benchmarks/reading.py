"""The time to read a large file of runs, beside `pandas.read_csv`, for docs/speed.md."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from report import medians, publish, table, two_digits

from pydoe_mcd import Integer, Space

RUNS = 10**6
RANGES = {f"x{j}": (20, 80) for j in range(6)}
MIXED = {"metal": ["steel", "mild steel", "tin"], "layers": Integer(1, 8)} | RANGES
GERMAN = {"sep": ";", "decimal": ","}
TABS = {"sep": "\t"}
# Each has a space, and the options with which pandas writes and reads its runs.
CASES = {
    "two choices and six ranges": (Space(MIXED | {"layers": list("abcd")}), {}, {}),
    "with a conditional factor": (Space(MIXED, when={"x0": "layers > 4"}), {}, {}),
    "rounded to three decimals": (Space(MIXED), {"float_format": "%.3f"}, {}),
    "with quotes, as R writes it": (Space(MIXED), {"quoting": 2}, {}),
    "with semicolons and decimal commas": (Space(MIXED), GERMAN, GERMAN),
    "with tabs, and three decimals": (Space(MIXED), TABS | {"float_format": "%.3f"}, TABS),
    "with 1% of failures": (
        Space(MIXED),
        {"na_rep": "FAILED"},
        {"low_memory": False},
    ),
    "two ranges": (Space({"a": (0, 1), "b": (0, 1)}), {}, {}),
    "eight integers": (Space({f"k{j}": Integer(1, 500) for j in range(8)}), {}, {}),
}


def row(name, space, writing, reading, path):
    runs = space.sample(RUNS, None, seed=0).assign(y=np.random.default_rng(0).normal(size=RUNS))
    if "na_rep" in writing:
        runs.loc[::100, "y"] = np.nan
    runs.to_csv(path, index=False, **writing)
    ours, theirs = medians(
        partial(space._study.read, path, "y"), partial(pd.read_csv, path, **reading), repeats=3
    )
    return [name, two_digits(ours), two_digits(ours / theirs)]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        rows = [row(name, *case, Path(folder, "runs.csv")) for name, case in CASES.items()]
    header = ["a million runs, with a result", "seconds", "time / `read_csv`"]
    publish("speed.md", "reading", table(header, rows))
