"""What named factors, added runs, constraints and files cost, for docs/speed.md."""

import warnings
from functools import partial

import numpy as np
from report import CASES_PAGE, medians, publish, table, timed, two_digits

from pydoe_mcd import Choice, DesignWarning, Space, mcd
from pydoe_mcd._cube.options import read_options
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.target import Target
from pydoe_mcd._sampling.fill.fill import fill
from pydoe_mcd._sampling.fill.job import Settings
from pydoe_mcd._sampling.fill.order import in_order
from pydoe_mcd._support.wording import Wording


def factors(n):
    return {"c": list("abc"), "d": list("yz")} | {f"x{j}": (0, 1) for j in range(n)}


def overhead():
    for runs, repeats in [(50, 15), (1000, 3), (600_000, 7)]:
        ours = partial(Space(factors(6)).sample, runs, seed=0)
        peer = partial(mcd, 6, [3, 2], runs, "uniform", strict=False, seed=0)
        seconds, plain = medians(ours, peer, repeats=repeats)
        yield (
            f"`sample({runs})`, as a multiple of the `mcd` call behind it",
            two_digits(seconds / plain),
        )
    yield from ordering()


def hard_requests():
    choices = Space({j: range(2 + j % 8) for j in range(20)})
    seconds = timed(partial(choices.sample, 3000))[1]
    yield "twenty choices of two to nine labels, 3,000 runs", two_digits(seconds)
    for constraint, what in [("x0 + x1 > 2", "no run"), ("c != 'a'", "no run at one level")]:
        space = Space(factors(18), constraint=constraint)
        yield (
            f"finding that a constraint on 20 factors allows {what}",
            two_digits(timed(partial(tried, space))[1]),
        )


def ordering():
    mixed = {j: range(s) for j, s in enumerate([5, 6, 7, 8, 9, 10])} | {"x": (0, 1), "y": (0, 1)}
    weighted = factors(6) | {"w": Choice([0, 1], weights=[1, 3])}
    for what, specs, runs in [
        *(("two choices", factors(6), runs) for runs in (50, 1000, 1_000_001)),
        ("weights", weighted, 300_000),
        ("six choices", mixed, 300_000),
    ]:
        named, options = Factors(specs), read_options("uniform", None, False)
        rng, wording = np.random.default_rng(0), Wording(warns_if_inexact=False)
        settings = Settings(options, rng, wording, is_ordered_later=True)
        make = partial(fill, Target(named), None, runs, settings)
        order = partial(in_order, make(), Runs.empty(named), options)
        yield (
            f"ordering {runs:,} runs with {what}, as a share of making them",
            two_digits(np.divide(*medians(order, make, repeats=3))),
        )


def verdicts():
    for rule, what in [(None, ""), ("x0 + x1 <= 1", " under a constraint")]:
        space = Space(factors(4), constraint=rule)
        for runs in (100, 100_000):
            report = space.check(space.sample(runs, seed=0))
            seconds = timed(lambda judged=report: (judged.problems, judged.evenness))[1]
            yield f"the verdict of `check` on {runs:,} runs{what}", two_digits(seconds)


def tried(space):
    try:
        return space.sample(20)
    except ValueError as refusal:
        return refusal


def growing():
    for n, runs in [(4, 20), (4, 100), (4, 1000), (18, 20), (18, 100), (18, 1000)]:
        plain, total = Space(factors(n)), " + ".join(f"x{j}" for j in range(n))
        old = plain.sample(runs // 2, iterations=1, seed=0)
        tight = {4: 0.25, 18: 4.7}[n]  # about 1 / 6,000 of the space
        rules = ["x0 + x1 <= 1 and (c != 'a' or x2 < 0.3)", f"{total} <= {tight}"]
        works = [partial(plain.sample, runs), partial(plain.augment, old, runs // 2)]
        works += [partial(Space(factors(n), constraint=rule).sample, runs) for rule in rules]
        anew, added, *limited = medians(*works, repeats=3 if runs < 1000 else 1)
        ratios = [added / anew, *(slow / (3 * anew + 1) for slow in limited)]
        yield [n + 2, f"{runs:,}", two_digits(anew), *(two_digits(ratio) for ratio in ratios)]


if __name__ == "__main__":
    warnings.simplefilter("ignore", DesignWarning)
    Space(factors(3), constraint="x0 < x1").sample(13)  # loads the compiled code
    Space(factors(3)).sample(13)
    rows = list(growing())
    header = ["factors", "runs", "seconds for `sample`", "time to add the second half / `sample`"]
    publish("speed.md", "growing", table(header, [row[:4] for row in rows]))
    header = [
        *header[:3],
        "mild constraint, time / allowance",
        "tight constraint, time / allowance",
    ]
    publish(CASES_PAGE, "constrained", table(header, [row[:3] + row[4:] for row in rows]))
    publish(CASES_PAGE, "overhead", table(["work", "ratio of times"], overhead()))
    publish("speed.md", "spaces", table(["request", "seconds"], [*hard_requests(), *verdicts()]))
