"""The optimiser beside SciPy, pydoe, SMT and OpenTURNS, for docs/optimiser.md."""

import csv
from functools import partial
from pathlib import Path

import numpy as np
import openturns as ot
import pydoe
from matplotlib import pyplot
from report import CASES_PAGE, DOCS, is_writing, publish, table, timed, versions
from scipy.stats import qmc
from smt.sampling_methods import LHS

from pydoe_mcd import check, mcd
from pydoe_mcd._cube.optimise.criteria import MAXIMIN
from pydoe_mcd._cube.optimise.effort import default_sweeps

CASES = {  # continuous factors, levels, runs
    "A": (3, [3] * 3, 27),
    "B": (4, [2] * 4, 32),
    "C": (4, [4] * 4, 64),
    "D": (6, [3] * 6, 81),
    "E": (5, [5] * 5, 125),
    "F": (9, [3] * 9, 243),
    "G": (3, [3, 3], 18),
    "H": (4, [3, 3, 3], 18),
    "I": (4, [2, 3, 4], 24),
    "J": (5, [2, 3, 4], 48),
    "K": (4, [2, 2, 3, 3], 72),
    "L": (6, [2, 3, 4, 5], 120),
    "M": (10, [2, 3], 300),
}
FIGURES = {
    "maxpro": "maxpro",
    "maximin": "min_distance",
    "discrepancy": "discrepancy",
    "correlation": "max_correlation",
}
CLOCKS = {"maxpro": "SMT", "maximin": "SMT", "discrepancy": "SciPy", "correlation": "SciPy"}
PLOTTED = "D"


def openturns(criterion, n, runs, seed):
    ot.RandomGenerator.SetSeed(seed)
    start = ot.LHSExperiment(ot.JointDistribution([ot.Uniform(0, 1)] * n), runs, True, False)
    return np.array(ot.SimulatedAnnealingLHS(start, criterion()).generate())


PEERS = {
    "SciPy": lambda n, runs, seed: qmc.LatinHypercube(
        n, optimization="random-cd", seed=seed
    ).random(runs),
    "pydoe lhs": lambda n, runs, seed: pydoe.lhs(n, runs, "centermaximin", seed=seed),
    "pydoe maximin": lambda n, runs, seed: pydoe.maximin_design(runs, n, seed=seed),
    "pydoe maxpro": lambda n, runs, seed: pydoe.maxpro_design(runs, n, seed=seed),
    "SMT": lambda n, runs, seed: LHS(xlimits=np.array([[0, 1.0]] * n), criterion="ese", seed=seed)(
        runs
    ),
    "OpenTURNS PhiP": partial(openturns, ot.SpaceFillingPhiP),
    "OpenTURNS C2": partial(openturns, ot.SpaceFillingC2),
}


def medians(draw, judge):
    """Return each figure's median over three seeds."""
    rows = []
    for seed in range(3):
        result, seconds = timed(partial(draw, seed=seed))
        report = judge(result)
        rows.append([*(getattr(report, figure) for figure in FIGURES.values()), seconds])
    return dict(zip([*FIGURES.values(), "seconds"], np.median(rows, axis=0), strict=True))


def measure_peers(n, levels, runs):
    array = mcd(0, levels, runs, seed=0).categorical

    def at_centres(sample):
        return check(array, (sample.argsort(axis=0).argsort(axis=0) + 0.5) / runs)

    return {name: medians(partial(peer, n, runs), at_centres) for name, peer in PEERS.items()}


def measure_ours(case, criterion, iterations=None):
    def exact(design):
        report = check(*design)
        assert report.exact
        return report

    return medians(partial(mcd, *CASES[case], criterion, iterations), exact)


def recorded_peers():
    recorded = {case: {} for case in CASES}
    with (Path(__file__).parent / "recorded_r_peers.csv").open() as file:
        for line in csv.DictReader(file):
            case, peer = line.pop("case"), line.pop("peer")
            recorded[case][f"R {peer}"] = {key: float(value) for key, value in line.items()}
    return recorded


def against_best(ours, peers, figure):
    """Return the best peer's figure and name, and our ratio to it: bold where we lose."""
    sign = -1 if figure == "min_distance" else 1
    values = {name: found[figure] for name, found in peers.items() if figure in found}
    if not values:
        return ["", ""]
    best = min(values, key=lambda name: sign * values[name])
    ratio = f"{ours[figure] / values[best]:.3f}"
    is_lost = sign * ours[figure] > sign * values[best]
    return [f"{values[best]:.4g} ({best})", f"**{ratio}**" if is_lost else ratio]


def plot_quality_against_time(peers):
    figure, panels = pyplot.subplots(1, 3, figsize=(13, 4), layout="constrained")
    for axes, (criterion, name) in zip(panels, FIGURES.items(), strict=False):
        efforts = [measure_ours(PLOTTED, criterion, k) for k in (5, 20, 100, 500, 2000, 8000)]
        axes.plot(*np.transpose([[e["seconds"], e[name]] for e in efforts]), "o-", label="mcd")
        for (peer, found), marker in zip(peers.items(), "sv^<DPX*ph", strict=True):
            colour = "#D55E00" if peer.startswith("R ") else "0.25"
            axes.scatter(found["seconds"], found[name], color=colour, marker=marker, label=peer)
        better = "higher" if criterion == "maximin" else "lower"
        axes.set(xscale="log", xlabel="seconds", ylabel=f"{name} ({better} is better)")
        axes.set_title(f'criterion="{criterion}"')
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(DOCS / "images" / "quality-against-time.png", dpi=100)


def main():
    for criterion in FIGURES:
        mcd(3, [2, 3], 12, criterion, 1)  # loads the compiled code
    recorded, peers = recorded_peers(), {}
    rows = {criterion: [] for criterion in FIGURES}
    for case, request in CASES.items():
        peers[case] = measure_peers(*request)
        for criterion, figure in FIGURES.items():
            ours = measure_ours(case, criterion)
            time = ours["seconds"] / peers[case][CLOCKS[criterion]]["seconds"]
            rivals = [against_best(ours, group[case], figure) for group in (peers, recorded)]
            cells = [] if criterion == "correlation" else rivals[0] + rivals[1]
            shown_time = f"**{time:.2f}**" if time > 1 else f"{time:.2f}"
            rows[criterion].append([case, f"{ours[figure]:.4g}", *cells, shown_time])
    publish(
        CASES_PAGE,
        "cases",
        table(["case", "n", "levels", "runs"], [[c, *r] for c, r in CASES.items()]),
    )
    for criterion in FIGURES:
        rivals = (
            []
            if criterion == "correlation"
            else ["best Python peer", "ratio", "best in R", "ratio"]
        )
        header = ["case", "mcd", *rivals, f"time / {CLOCKS[criterion]}"]
        publish(CASES_PAGE, criterion, table(header, rows[criterion]))
    longer = []
    for case in filter(recorded.get, CASES):
        n, _, runs = CASES[case]
        ours = measure_ours(case, "maximin", 10 * default_sweeps(MAXIMIN, runs, n))
        longer.append(
            [
                case,
                f"{ours['min_distance']:.4g}",
                *against_best(ours, recorded[case], "min_distance"),
            ]
        )
    publish(CASES_PAGE, "tenfold", table(["case", "mcd", "best in R", "ratio"], longer))
    publish("optimiser.md", "versions", versions("numba", "scipy", "pydoe", "smt", "openturns"))
    if is_writing():
        plot_quality_against_time(peers[PLOTTED] | recorded[PLOTTED])


if __name__ == "__main__":
    main()
