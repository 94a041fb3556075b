"""Where do added runs go after failures? For docs/evidence.md."""

import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from report import percent, publish, table

from pydoe_mcd import Space
from pydoe_mcd._analysis.failures.cluster import around_failures

OLD, ADDED, SEEDS, RANDOM_SEEDS = 80, 30, 20, 200
SPACE = Space({"metal": ["steel", "brass", "tin"]} | {f"x{j}": (0, 1) for j in range(5)})
# Each is a fifth of the space.
REGIONS = {
    "one end of a range": "x0 > 0.8",
    "beyond a line": "x0 + x1 > 1.368",
    "beyond a plane in three factors": "x0 + x1 - x2 > 0.937",
    "a corner": "x0 > 0.553 and x1 < 0.447",
    "a corner in three factors": "x0 > 0.415 and x1 > 0.415 and x2 > 0.415",
    "a disc in the middle": "(x0 - 0.5)**2 + (x1 - 0.5)**2 < 0.0637",
    "both ends of a range": "abs(x0 - 0.5) > 0.4",
    "part of one level": "metal == 'tin' and x0 > 0.4",
}


def added(old, has_failed, seed, runs=ADDED):
    """Return new runs, and whether a region was left out."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        new = SPACE.augment(old, runs, result=np.where(has_failed, np.nan, 1), seed=seed)
    return new, any("tend to fail" in str(warning.message) for warning in caught)


def kept_share(old, has_failed, fails):
    """Return the share of the working region that is still in use."""
    study, rng = SPACE._study, np.random.default_rng(0)
    read = study.read(old, np.where(has_failed, np.nan, 1))
    target = around_failures(study.target, read.runs, read.results)[0]
    probes = pd.DataFrame(rng.random((4000, 5)), columns=list(SPACE.factors)[1:])
    probes["metal"] = rng.choice(SPACE.factors["metal"].labels, len(probes))
    return target.allows(study.read(probes).runs)[~probes.eval(fails)].mean()


def trial(fails, seed):
    warnings.simplefilter("ignore")
    old = SPACE.sample(OLD, seed=seed)
    has_failed = old.eval(fails).to_numpy()
    new, is_found = added(old, has_failed, seed)
    after_dropping = SPACE.augment(old[~has_failed], ADDED, seed=seed)
    shares = new.eval(fails).mean(), after_dropping.eval(fails).mean()
    return is_found, *shares, kept_share(old, has_failed, fails)


def false_alarm(seed):
    old = SPACE.sample(OLD, iterations=5, seed=seed)
    return added(old, np.random.default_rng(seed).permutation(OLD) < OLD // 5, seed, 1)[1]


if __name__ == "__main__":
    parallel, rows = Parallel(n_jobs=-1), []
    for name, fails in REGIONS.items():
        shares = np.mean(parallel(delayed(trial)(fails, seed) for seed in range(SEEDS)), axis=0)
        rows.append([name, *(percent(share) for share in shares)])
    alarms = sum(parallel(delayed(false_alarm)(seed) for seed in range(RANDOM_SEEDS)))
    header = [
        "runs fail in",
        "trials that find the region",
        "added runs that fail",
        "the same, if failed runs are dropped",
        "working region still in use",
    ]
    note = f"With failures at random, a region was left out in {alarms} of {RANDOM_SEEDS} trials."
    publish("evidence.md", "failures", table(header, rows), note)
