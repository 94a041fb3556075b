"""Draw findings: the indices and the model's test above, then main effects and interactions."""

from collections.abc import Callable
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np

from pydoe_mcd._report.findings.contents import FailurePicture, Findings, MainEffect, Table

from .axes import WIDTH_INCHES, label_text, label_ticks, scale_axis
from .canvas import PLAIN_TEXT
from .interactions import draw_interaction

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BLUE, _ORANGE, _RED, _GREY = "#0072B2", "#E69F00", "#D55E00", "0.55"
_LACKING = 0.05  # the share of the space that fails, from which a stretch of a curve is marked
_EFFECT_INCHES = 2.1  # the height of a row of main effects
_PAIR_INCHES = 2.9
_BAR_INCHES = 0.26  # per row of indices
_MAX_BARS = 15
_TICK_LETTERS = 90  # that fit side by side across the whole width
_JITTER = 0.2  # of the distance between two levels


def draw_findings(findings: Findings, make_canvas: Callable[..., Any]) -> "Figure":
    count = len(findings.effects)
    columns = count if count <= 4 else 3 if count in (5, 6, 9) else 4 if count <= 16 else 5
    rows = ceil(count / columns)
    top_inches = max(3.0, 1 + _BAR_INCHES * min(len(findings.total_order.labels), _MAX_BARS))
    heights = [top_inches, _EFFECT_INCHES * rows + 0.5]
    pairs = [interaction for interaction in findings.interactions if interaction.axes]
    heights += [_PAIR_INCHES] * bool(pairs)
    canvas = make_canvas(figsize=(WIDTH_INCHES, sum(heights)), layout="constrained")
    top, bottom, *last = canvas.subfigures(len(heights), 1, height_ratios=heights)
    failures, widths = findings.failures, [2.4, 2, 2.2] if findings.failures else [3, 2]
    bars, test, *region = top.subplots(1, len(widths), width_ratios=widths)
    _draw_indices(bars, findings)
    _draw_test(test, findings)

    title = "Mean result along each factor, with its 95% band and the runs"
    if failures:
        _draw_region(region[0], findings, failures)
        title += "\nCrosses are failed runs. In a shaded stretch, the mean lacks a part that fails."
    bottom.suptitle(title, size="medium")
    bottom.supylabel(label_text(findings.result, 40), size="small", **PLAIN_TEXT)
    panels = bottom.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    order = np.argsort(-np.nan_to_num(findings.first_order.values.estimate), kind="stable")
    for axes, j in zip(panels, order, strict=False):
        _draw_effect(axes, findings.effects[j], findings.observed, _TICK_LETTERS // columns)
        if failures:
            _mark_failures(axes, findings.effects[j], failures, j)
    for axes in panels[count:]:
        axes.remove()
    of_pairs = last[0].subplots(1, len(pairs), squeeze=False)[0] if pairs else []
    for axes, interaction in zip(of_pairs, pairs, strict=True):
        last[0].suptitle("Mean result over two factors that act together", size="medium")
        draw_interaction(axes, findings, interaction)
        axes.set_box_aspect(0.7)
    for axes in (bars, test, *region, *panels[:count], *of_pairs):
        axes.tick_params(labelsize="small", length=2)
        axes.spines[["top", "right"]].set_visible(False)
    return bars.figure.figure


def _say(axes: Any, sentence: str) -> None:
    axes.text(0.5, 0.5, sentence, ha="center", va="center", color=_GREY, transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])


def _draw_indices(axes: Any, findings: Findings) -> None:
    from matplotlib.ticker import PercentFormatter

    axes.set_title("Share of the variance", size="medium")
    if not findings.has_indices:
        _say(axes, "These runs do not show it.")
        return
    labels, values = findings.total_order.largest_first()
    total = Table(labels[:_MAX_BARS], values.take(slice(_MAX_BARS)))
    estimate, low, high = total.values
    places = np.arange(len(total.labels))
    axes.barh(places, estimate, 0.7, color=_BLUE, label="in total")
    axes.hlines(places, low, high, color=axes.xaxis.label.get_color(), linewidth=1, zorder=3)
    alone = dict(
        zip(findings.first_order.labels, findings.first_order.values.estimate, strict=True)
    )
    shares = [alone.get(label, np.nan) for label in total.labels]
    axes.plot(
        shares, places, "D", color=_ORANGE, markersize=4, label="alone", zorder=4, clip_on=False
    )
    axes.set_yticks(places, [label_text(label, 30) for label in total.labels], **PLAIN_TEXT)
    axes.set(xlim=(0, None), ylim=(max(len(places), 3) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    more = len(labels) - len(total.labels)
    axes.set_xlabel(
        "with 95% intervals" + f"; {more} smaller ones left out" * bool(more), size="small"
    )
    axes.legend(loc="lower right", frameon=False, fontsize="small")


def _dots(count: int) -> dict[str, Any]:
    return {"s": np.clip(1200 / max(count, 1), 2, 14), "linewidths": 0, "rasterized": count > 300}


def _draw_test(axes: Any, findings: Findings) -> None:
    axes.set_title("Runs predicted while left out", size="medium")
    if not len(findings.predicted):
        _say(axes, "No model was fitted.")
        return
    observed, predicted = findings.observed, findings.predicted
    ends = [min(observed.min(), predicted.min()), max(observed.max(), predicted.max())]
    axes.plot(ends, ends, color=_GREY, linewidth=0.8)
    axes.scatter(observed, predicted, color=_BLUE, zorder=3, **_dots(len(observed)))
    axes.set_xlabel(f"observed {label_text(findings.result)}", size="small", **PLAIN_TEXT)
    axes.set_ylabel("predicted", size="small")
    axes.set_box_aspect(1)
    axes.set_anchor("N")


def _draw_effect(axes: Any, effect: MainEffect, observed: Any, letters: int) -> None:
    estimate, low, high = effect.values
    run_places = _jittered(effect, effect.run_places)
    if effect.labels:
        axes.vlines(effect.places, low, high, color=_BLUE, linewidth=6, alpha=0.35, zorder=3)
        axes.plot(effect.places, estimate, "_", color=_BLUE, markersize=14, mew=2, zorder=4)
        ticks, texts = label_ticks(effect)
        is_crowded = len(texts) * (max(map(len, texts)) + 1) > letters
        slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
        axes.set_xticks(ticks, texts, **slant, **PLAIN_TEXT)
        axes.set_xlim(-0.5, len(effect.labels) - 0.5)
    else:
        axes.fill_between(effect.places, low, high, color=_BLUE, alpha=0.25, linewidth=0, zorder=3)
        axes.plot(effect.places, estimate, color=_BLUE, zorder=4)
        scale_axis(axes, effect)
    axes.scatter(run_places, observed, color=_GREY, alpha=0.6, **_dots(len(observed)))
    axes.set_xlabel(label_text(effect.name, letters), size="small", **PLAIN_TEXT)


def _jittered(effect: MainEffect, places: Any, seed: int = 0) -> Any:
    reach = _JITTER if effect.labels else 0
    return places + np.random.default_rng(seed).uniform(-reach, reach, len(places))


def _mark_failures(axes: Any, effect: MainEffect, failures: FailurePicture, j: int) -> None:
    failed, along = _jittered(effect, failures.failed_places[j]), axes.get_xaxis_transform()
    axes.plot(failed, np.ones(len(failed)), "x", color=_RED, ms=4, transform=along, clip_on=False)
    shade = {"color": _RED, "alpha": 0.12, "linewidth": 0}
    is_lacking = failures.failing_shares[j] > _LACKING
    if effect.labels:
        for place in effect.places[is_lacking]:
            axes.axvspan(place - 0.4, place + 0.4, **shade)
    else:
        axes.fill_between(effect.places, 0, 1, where=is_lacking, transform=along, **shade)


def _draw_region(axes: Any, findings: Findings, failures: FailurePicture) -> None:
    axes.set_title("Where runs fail", size="medium")
    effects = [findings.effects[j] for j in failures.axes]
    layers = [
        (
            failures.region_places,
            {"color": "#F6D5BD", "s": 30, "linewidths": 0, "rasterized": True},
        ),
        (
            [effect.run_places for effect in effects],
            {"color": _GREY, **_dots(len(findings.observed))},
        ),
        (
            [failures.failed_places[j] for j in failures.axes],
            {"color": _RED, "s": 16, "marker": "x"},
        ),
    ]
    for columns, style in layers:
        x, *y = map(_jittered, effects, columns, range(2))
        axes.scatter(x, y[0] if y else np.zeros(len(x)), **style)
    if len(effects) == 1:
        axes.set_yticks([])
    for effect, axis in zip(effects, (axes.xaxis, axes.yaxis), strict=False):
        axis.set_label_text(label_text(effect.name), size="small", **PLAIN_TEXT)
        if effect.labels:
            axis.set_ticks(*label_ticks(effect), **PLAIN_TEXT)
        elif effect.is_log:
            axes.set(**{f"{axis.axis_name}scale": "log"})
