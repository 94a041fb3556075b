"""The sentences that come first: which factors matter, which do not, and how far to trust that."""

from math import ceil, floor

from pydoe_mcd._model.results import Results
from pydoe_mcd._report.findings.contents import Table
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.wording import RowNames, counted, listed

_LITTLE = 0.05  # a total index whose whole interval is below this is called little
_SURELY_SOME = 0.01  # any other is said to matter if its interval is above this
_NAMED_FACTORS = 8


def predicted_share(q2: float) -> str:
    """Round down, so that no model seems perfect."""
    decimals = int(q2 >= 0.99)
    return f"{min(floor(max(q2, 0) * 10 ** (2 + decimals)), 999) / 10**decimals:g}%"


def ranking(name: str, total_order: Table, whole: str) -> list[str]:
    """`whole` is what the indices are shares of."""
    important: list[str] = []
    negligible, unclear, bound = [], [], 0.0
    for label, estimate, low, high in total_order.largest_first().rows():
        if high < _LITTLE:
            negligible.append(str(label))
            bound = max(bound, high)
        elif low >= _SURELY_SOME:
            important.append(f"{label} ({estimate:.0%}{'' if important else f' of {whole}'})")
        else:
            unclear.append(str(label))
    sentences = []
    if important:
        sentences.append(f"{name} depends most on {listed(important, _NAMED_FACTORS)}.")
    if negligible:
        limit = f"under {ceil(100 * bound)}%" + " each" * (len(negligible) > 1)
        subject = "It" if important else name
        sentences.append(
            f"{subject} depends little on {listed(negligible, _NAMED_FACTORS)} ({limit})."
        )
    if unclear:
        factors = listed(unclear, _NAMED_FACTORS)
        sentences.append(f"The runs do not settle whether {name} depends much on {factors}.")
    return sentences


def left_out(results: Results, rows: RowNames) -> list[str]:
    sentences = []
    if len(failed := results.has_failed.nonzero()[0]):
        where = rows.name_rows(failed) if len(failed) <= _NAMED_FACTORS else None
        count = f"{len(failed):,} of {len(results.values):,} runs failed"
        sentences.append(f"{count}: {where}." if where else f"{count}.")
    if results.failure_words:
        words = listed(list(map(shown, results.failure_words)))
        sentences.append(f"Taken for a failure: {words}.")
    if pending := int(results.is_pending.sum()):
        sentences.append(
            f"{counted(pending, 'run')} {'is' if pending == 1 else 'are'} still to come."
        )
    return sentences
