"""The time and memory of `analyze`, beside scikit-learn's Gaussian process, for docs/speed.md."""

import multiprocessing
import resource
import warnings

import numpy as np
from errors import gaussian_process
from report import percent, publish, table, timed, two_digits

from pydoe_mcd import Space

CASES = [(100, 10), (100, 30), (1000, 10), (1000, 30), (300, 100), (1_000_000, 30)]
QUESTIONS = [(100, "a", 10), (100, "abc", 10), (2000, "a", 1000)]
PEER_WORK = 10_000  # runs times factors, past which the peer takes many minutes


def row(runs, factors):
    warnings.simplefilter("ignore")
    space = Space(dict.fromkeys(range(factors), (0, 1)))
    design = space.sample(runs, None, seed=0)
    results = np.exp(np.sin(design.to_numpy() @ (3 / np.arange(1, factors + 1) ** 1.5)))
    found, seconds = timed(lambda: space.analyze(design, results, progress=False))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    ratio = ""
    if runs * factors <= PEER_WORK:
        ratio = two_digits(seconds / timed(lambda: gaussian_process(design.to_numpy(), results))[1])
    return [
        f"{runs:,}",
        factors,
        two_digits(seconds),
        ratio,
        two_digits(megabytes),
        percent(1 - found.q2),
    ]


def question_rows(size, names, new):
    """The runs have ten factors. Questions are asked of all the named results."""
    warnings.simplefilter("ignore")
    space = Space({f"x{j}": (0, 1) for j in range(10)})
    runs = space.sample(size, seed=0)
    x = runs.to_numpy()
    results = runs.assign(
        a=np.exp(np.sin(x @ (3 / np.arange(1, 11) ** 1.5))),
        b=x[:, :5].sum(axis=1) + x[:, 5] * x[:, 6],
        c=((x[:, 3:] - 0.4) ** 2).sum(axis=1),
    )
    found, seconds = timed(lambda: space.analyze(results, list(names), progress=False))
    condition = " and ".join(f"{name} > {results[name].median():.2f}" for name in names)
    goal = {"minimize": names[-1], "require": condition if len(names) > 1 else None}
    questions = {
        "`chance`": lambda: found.chance(condition),
        "`best`": lambda: found.best(**goal),
        f"`suggest({new})`": lambda: found.suggest(new, seed=0),
        "the same with `require`": lambda: found.suggest(new, require=condition, seed=0),
        "the same with a goal": lambda: found.suggest(new, seed=0, **goal),
    }
    for title, question in questions.items():
        own = timed(question)[1]
        yield [f"{size:,}", len(names), title, two_digits(own), two_digits(own / seconds)]


if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        rows = pool.starmap(row, CASES, chunksize=1)
    header = [
        "runs",
        "factors",
        "seconds",
        "time / scikit-learn's fit",
        "peak MB of the process",
        "variance not predicted, `1 - q2`",
    ]
    publish("speed.md", "analysis", table(header, rows))
    header = ["runs", "results", "question", "seconds", "time / that of `analyze`"]
    rows = [row for case in QUESTIONS for row in question_rows(*case)]
    publish("speed.md", "questions", table(header, rows))
