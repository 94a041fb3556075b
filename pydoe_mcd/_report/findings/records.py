"""The findings as JSON."""

import json
from collections.abc import Mapping
from math import isfinite
from typing import Any

from .contents import Findings, Intervals, Overview, Table
from .lead import lead
from .overview import problems

_VERSION = 1


def _number(value: float) -> float | None:
    return value if isfinite(value) else None


def _plain(label: Any) -> Any:
    if isinstance(label, list | tuple):
        return list(map(_plain, label))
    return str(label) if isinstance(label, float) and not isfinite(label) else label


def _records(table: Table, *keys: str) -> list[dict[str, Any]]:
    return [
        dict(zip(keys, _plain(label if len(keys) > 1 else [label]), strict=True))
        | dict(zip(Intervals._fields, map(_number, figures), strict=True))
        for label, *figures in table.rows()
    ]


def _of_result(findings: Findings, failed: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "result": findings.result,
        "findings": lead(findings),
        "problems": findings.problem_texts,
        "q2": _number(findings.q2),
        **failed,
        "summary": _records(findings.summary, "statistic"),
        "means": _records(findings.means, "factor", "label"),
        "first_order": _records(findings.first_order, "factor"),
        "second_order": _records(findings.second_order, "factor", "other"),
        "total_order": _records(findings.total_order, "factor"),
    }


def as_json(overview: Overview, failed: list[dict[str, Any]], chances: Table) -> str:
    """Return strict JSON, in which an unknown figure is null. `failed` names each result's runs."""
    contents, *others = results = list(map(_of_result, overview.findings, failed))
    if others:
        pairs = [pair._replace(through=_plain(pair.through)) for pair in overview.trade_offs]
        contents = {
            "problems": problems(overview),
            "trade_offs": [pair._asdict() for pair in pairs],
            "results": results,
        }
    contents = {"version": _VERSION, **contents, "chances": _records(chances, "condition")}
    return json.dumps(contents, indent=2, ensure_ascii=False, allow_nan=False, default=str)
