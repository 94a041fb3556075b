"""The sentences that come first: which factors matter, which do not, and how far to trust that."""

from collections.abc import Iterator
from math import ceil

import numpy as np

from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.wording import counted, listed

from .contents import Findings, Remarks, Table
from .problems import BlindSpot, Obstacle, PoorModel, predicted_share

_LITTLE = 0.05  # a total index whose whole interval is below this is called little
_SURELY_SOME = 0.01  # any other is said to matter if its interval is above this
_NAMED = 8
_NOTABLE_NOISE = 0.005  # of the variance
_NOTABLE_REST = 0.05  # that is not predicted, so that indices are no shares of all the variance
_NOTABLE_MISS = 0.02  # of the space


def lead(findings: Findings) -> list[str]:
    obstacles = [problem for problem in findings.problems if isinstance(problem, Obstacle)]
    if obstacles:
        sentences = [obstacles[0].finding, "The figures are plain statistics of the runs."]
    else:
        sentences = list(_of_a_model(findings))
    return [*sentences, *_left_out(findings.remarks)]


def _of_a_model(findings: Findings) -> Iterator[str]:
    remarks = findings.remarks
    poor = [problem for problem in findings.problems if isinstance(problem, PoorModel)]
    if any(isinstance(problem, BlindSpot) for problem in findings.problems):
        yield "The runs leave part of the space unseen, so any of this may be wrong."
    if poor:
        yield f"{poor[0].finding} So take the ranking as a hint."
    yield from _ranking(findings)
    if not poor:
        yield f"The model predicts {predicted_share(findings.q2)}."
    yield from _interactions(findings)
    if remarks.bystanders:
        names, verb = listed(list(map(str, remarks.bystanders)), _NAMED), "has no effect of its"
        verb = verb if len(remarks.bystanders) == 1 else "have no effect of their"
        yield f"{names} {verb} own, apart from being tied to other factors."
    for name, groups in remarks.like_labels:
        first, *others = (listed(list(map(shown, labels)), _NAMED) for labels in groups)
        also = f", and so do {'; '.join(others)}" if others else ""
        yield f"Of the labels of {name}, {first} behave alike{also}."
    if remarks.noise_share >= _NOTABLE_NOISE:
        share = max(remarks.noise_share, 0.01)
        yield f"Repeated runs show that {share:.0%} of the variance is noise."
    if noise := remarks.noise:
        yield (
            f"The noise depends on {listed(list(map(str, noise.factors)))}: its sd goes from about "
            f"{noise.least:.2g} to {noise.most:.2g}."
        )
        if not remarks.noise_share:
            yield "Only repeated runs can tell that noise from detail that the model misses."


def _ranking(findings: Findings) -> Iterator[str]:
    """The first sentence follows the table's order, down to the last factor that surely matters."""
    name, remarks, rows = (
        findings.result,
        findings.remarks,
        findings.total_order.largest_first().rows(),
    )
    whole = "what the factors explain" if 1 - findings.q2 > _NOTABLE_REST else "its variance"
    sure = [k for k, (*_, low, high) in enumerate(rows) if low >= _SURELY_SOME and high >= _LITTLE]
    count = max(sure, default=-1) + 1
    important = [
        f"{'' if low >= _SURELY_SOME else 'perhaps '}{label} "
        f"({estimate:.0%}{'' if k else f' of {whole}'})"
        for k, (label, estimate, low, _) in enumerate(rows[:count])
    ]
    noisy = remarks.noise.factors if remarks.noise else ()
    little = [row for row in rows[count:] if row[-1] < _LITTLE and row[0] not in noisy]
    unclear = [str(label) for label, *_, high in rows[count:] if high >= _LITTLE]
    if important:
        yield f"{name} depends most on {listed(important, _NAMED)}."
    if little:
        limit = f"under {max(ceil(100 * max(row[-1] for row in little)), 1)}%"
        limit += " each" if len(little) > 1 else ""
        factors = listed([str(row[0]) for row in little], _NAMED)
        caveat = ""
        if remarks.missed_share >= _NOTABLE_MISS:
            caveat = f", though these runs could all miss {remarks.missed_share:.0%} of the space"
        yield f"{'It' if important else name} depends little on {factors} ({limit}){caveat}."
    if unclear:
        yield f"The runs do not settle whether {name} depends much on {listed(unclear, _NAMED)}."


def _interactions(findings: Findings) -> Iterator[str]:
    pairs = [f"{a} with {b} ({share:.0%})" for (a, b), share, *_ in findings.interactions]
    if pairs:
        yield f"Some of its variance comes from factors acting together: {listed(pairs)}."
    for pair in findings.interactions:
        low, high = ([lead.label for lead in leads] for leads in (pair.lowest, pair.highest))
        for word, leads in (
            ("lowest", pair.lowest),
            ("highest", pair.highest * (high != low[::-1])),
        ):
            if len(leads) > 1:
                along = findings.effects[pair.axes[0]].name
                later = [f"for {shown(label)} from about {start:.3g}" for label, start in leads[1:]]
                yield (
                    f"As {along} rises, {findings.result} is {word} for {shown(leads[0].label)} at "
                    f"first, and {listed(later)}."
                )


def chance_sentences(chances: Table) -> Iterator[str]:
    for condition, *shares in chances.rows():
        estimate, low, high = (f"{100 * share:.3g}%" for share in np.round(shares, 5))
        yield f"The chance that {condition} is {estimate} (95% interval: {low} to {high})."


def _left_out(remarks: Remarks) -> Iterator[str]:
    if failed := remarks.failed:
        where = f": {remarks.failed_rows}" if failed <= _NAMED else ""
        yield f"{failed:,} of {remarks.runs:,} runs failed{where}."
    if remarks.failure_words:
        yield f"Taken for a failure: {listed(list(map(shown, remarks.failure_words)))}."
    if pending := remarks.pending:
        yield f"{counted(pending, 'run')} {'is' if pending == 1 else 'are'} still to come."
