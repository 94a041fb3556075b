"""What correlations, conditions and mixtures cost, for docs/speed.md."""

import warnings
from functools import partial

from report import medians, peak_bytes, publish, table, two_digits

from pydoe_mcd import DesignWarning, Space

SHARES = " + ".join(f"x{j}" for j in range(8)) + " == 1"
FACTORS = {"c": list("abc"), "d": list("yz")} | {f"x{j}": (0, 1) for j in range(10)}
KINDS = {
    "correlations": {"correlations": {("x0", "x1"): 0.8, ("x1", "x2"): -0.4}},
    "conditions": {"when": {"d": "c == 'a'", "x0": "d == 'y'", "x1": "c == 'b'"}},
    "one sum": {"constraint": SHARES},
    "a polytope": {"constraint": f"{SHARES} and x0 + x1 == 2 * x2 and x3 <= x4"},
    "all three": {
        "correlations": {("x8", "x9"): 0.8},
        "when": {"x0": "c == 'a'"},
        "constraint": SHARES,
    },
}


def row(name, rules):
    sample = partial(Space(FACTORS, **rules).sample, seed=0)
    seconds, plain = medians(partial(sample, 100), partial(Space(FACTORS).sample, 100, seed=0))
    works = partial(sample, 10_000), partial(sample, 100_000)
    small, large = medians(*works, repeats=1)
    # Tracing memory slows nothing that is timed.
    least, most = (peak_bytes(work)[1] for work in works)
    figures = seconds, seconds / plain, large, large / small, most / least
    return [name, *map(two_digits, figures)]


if __name__ == "__main__":
    warnings.simplefilter("ignore", DesignWarning)
    for rules in KINDS.values():  # loads the compiled code
        for runs in (20, 12_000):
            Space(FACTORS, **rules).sample(runs)
    header = [
        "rule",
        "seconds for 100 runs",
        "the same / no rule",
        "seconds for 100,000 runs",
        "time, 100,000 runs / 10,000",
        "memory, 100,000 runs / 10,000",
    ]
    rows = [row(name, rules) for name, rules in KINDS.items()]
    publish("speed.md", "dependence", table(header, rows))
