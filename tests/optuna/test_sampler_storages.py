"""`DesignSampler` with every kind of distribution, on each storage."""

import json
import math
import pickle
from collections import Counter
from enum import IntEnum

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution, IntDistribution
from optuna.storages.journal import JournalFileBackend, JournalStorage

from pydoe_mcd import Choice, Real, Space
from pydoe_mcd.optuna import DesignSampler

pytestmark = [
    pytest.mark.filterwarnings("ignore:Choices for a categorical distribution"),
    pytest.mark.filterwarnings("ignore:The distribution is specified by"),
]
Level = IntEnum("Level", "low medium high")
SHAPES = [(8,), (8, 8), (16, 4)]


@pytest.fixture(params=["memory", "sqlite", "journal"])
def storage(request, tmp_path):
    if request.param == "sqlite":
        # Opened once, since Optuna refuses tuples as choices in a database that it opens again.
        return optuna.storages.get_storage(f"sqlite:///{tmp_path}/study.db")
    if request.param == "journal":
        return JournalStorage(JournalFileBackend(f"{tmp_path}/study.log"))
    return optuna.storages.InMemoryStorage()


def opened(storage, n_trials, **options):
    sampler = DesignSampler(n_trials, seed=0, **options)
    return optuna.create_study(
        storage=storage, study_name="s", sampler=sampler, load_if_exists=True
    )


def asked(study, count, suggest):
    """Run trials, and return what the objective got in each."""
    got = []
    study.optimize(lambda trial: got.append(suggest(trial)) or 0, n_trials=count)
    return got


@pytest.mark.parametrize("is_given", [True, False], ids=["given", "learnt"])
@pytest.mark.parametrize(
    "labels",
    [SHAPES, [{1: (2, 3)}, ((1, 2), 3), math.nan], list(Level), list(np.array([0.1, 0.2, 0.3]))],
    ids=["tuples", "nested", "enum", "numpy"],
)
def test_labels_that_a_storage_changes(storage, labels, is_given):
    def suggest(trial):
        return trial.suggest_categorical("label", labels), trial.suggest_float("x", 0, 1)

    space = Space({"label": Choice(labels), "x": (0, 1)}) if is_given else None
    got = [run for _ in range(2) for run in asked(opened(storage, 12, space=space), 6, suggest)]
    assert [sum(label is other for other, _ in got) for label in labels] == [4, 4, 4]
    assert len({int(12 * x) for _, x in got}) == 12


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_stored_tuples_of_another_sampler_are_old_runs(storage):
    def suggest(trial):
        return trial.suggest_categorical("shape", SHAPES), trial.suggest_float("x", 0, 1)

    sampler = optuna.samplers.PartialFixedSampler(
        {"shape": SHAPES[0]}, optuna.samplers.RandomSampler(0)
    )
    got = asked(optuna.create_study(storage=storage, study_name="s", sampler=sampler), 4, suggest)
    got += asked(opened(storage, 12, space=Space({"shape": SHAPES, "x": (0, 1)})), 8, suggest)
    assert Counter(shape for shape, _ in got) == dict.fromkeys(SHAPES, 4)


def test_labels_that_only_memory_holds():
    labels = [len, object(), lambda: 0]
    study = opened(None, 9)
    got = asked(study, 9, lambda trial: trial.suggest_categorical("label", labels))
    assert Counter(got) == dict.fromkeys(labels, 3)
    assert isinstance(pickle.loads(pickle.dumps(study.sampler)), DesignSampler)


@pytest.mark.parametrize("labels", [["a", "a", "b"], [1, 1.0, "b"], [0, "b", False]], ids=str)
def test_each_of_the_choices_that_compare_equal_has_its_share(storage, labels):
    def suggest(trial):
        trial.suggest_float("x", 0, 1)
        return repr(trial.suggest_categorical("label", labels))

    assert Counter(asked(opened(storage, 18), 18, suggest)) == Counter(map(repr, labels * 6))


def test_enqueued_trials_count_for_every_copy_of_a_choice():
    study = opened(None, 12)
    for _ in range(8):
        study.enqueue_trial({"label": "a"})
    got = asked(study, 12, lambda trial: trial.suggest_categorical("label", ["a", "a", "b"]))
    assert got[8:] == ["b"] * 4


@pytest.mark.parametrize(("low", "high"), [(1, 8), (2, 5), (1, 1000)])
@pytest.mark.parametrize("n_trials", [20, 60])
def test_integers_on_a_log_scale_have_optunas_shares(low, high, n_trials):
    got = asked(opened(None, n_trials), 60, lambda t: t.suggest_int("k", low, high, log=True))
    values = np.arange(low, high + 1)
    shares = np.log((values + 0.5) / (low - 0.5)) / np.log((high + 0.5) / (low - 0.5))
    counts = (np.array(got)[:, None] <= values).sum(axis=0)
    assert np.abs(counts - 60 * shares).max() < 2


def test_enqueued_integers_on_a_log_scale_count_towards_their_share():
    study = opened(None, 40)
    for _ in range(12):
        study.enqueue_trial({"k": 1})
    got = asked(study, 40, lambda trial: trial.suggest_int("k", 1, 8, log=True))
    assert abs(got.count(1) - 40 * math.log(3, 17)) < 2


def suggested(trial, distribution):
    suggest = trial.suggest_int if type(distribution) is IntDistribution else trial.suggest_float
    return suggest("x", **vars(distribution))


@pytest.mark.parametrize(
    ("kind", "low", "high", "step"),
    [
        (FloatDistribution, 0, 1000, 1e-5 / 3),
        (FloatDistribution, 0, 1, 1e-15),
        (FloatDistribution, 1e9, 1e9 + 10, 1 / 30),
        (FloatDistribution, -1e308, 1e308, None),
        (FloatDistribution, 0, 1e-300, None),
        (IntDistribution, -(2**52), 2**52, 1),
        (IntDistribution, 0, 10**30, 7),
    ],
)
def test_extreme_ranges_are_spread(storage, kind, low, high, step):
    distribution = kind(low, high, step=step)

    def suggest(trial):
        trial.suggest_float("before", 0, 1)
        return suggested(trial, distribution)

    got = np.array(asked(opened(storage, 8), 8, suggest), float)
    units = np.sort((got / 2 - low / 2) / (high / 2 - low / 2))
    assert np.abs(units - (np.arange(8) + 0.5) / 8).max() < 0.51 / 8 + 0.005


@pytest.mark.parametrize(
    "distribution",
    [
        FloatDistribution(1, math.nextafter(1, 2)),
        FloatDistribution(0, 5e-324),
        FloatDistribution(1e300, math.nextafter(1e300, math.inf), log=True),
        FloatDistribution(5e-324, 1e308, log=True),
        IntDistribution(2**60, 2**60 + 5),
        IntDistribution(1, 2**70, log=True),
    ],
    ids=repr,
)
def test_ranges_at_the_limits_of_floats(distribution):
    def suggest(trial):
        value = suggested(trial, distribution)
        if trial.number % 2:
            trial.suggest_float("branch", 0, 1)
        return value

    got = asked(opened(None, 8), 8, suggest)
    lowest = distribution.low * (1 - 1e-12)  # Optuna 4.0 rounds its own draws below the range
    assert all(lowest <= value <= distribution.high for value in got)


def test_a_range_that_loses_its_last_step_in_a_storage(storage):
    def suggest(trial):
        return trial.suggest_float("y", 0, 1), trial.suggest_float("x", 1 / 3, 4.5, step=1)

    got = [run for _ in range(3) for run in asked(opened(storage, 15), 5, suggest)]
    assert Counter(int(x) for _, x in got) == dict.fromkeys(range(5), 3)
    assert len({int(15 * y) for y, _ in got}) == 15


@pytest.mark.parametrize(
    ("factor", "step"),
    [(Real(0, 1000), 1e-5 / 3), (Real(0, 1000, step=1e-7), 1e-7), (Real(0, 1, step=1 / 3), 1 / 3)],
)
def test_a_space_meets_the_objectives_steps_despite_rounding(factor, step):
    space = Space({"x": factor, "y": (0, 1)}, constraint="x * y >= 0")

    def suggest(trial):
        trial.suggest_float("y", 0, 1)
        return trial.suggest_float("x", 0, factor.high, step=step)

    got = asked(opened(None, 8, space=space), 8, suggest)
    assert got == pytest.approx(list(space.sample(8, seed=0)["x"]), abs=step / 2)


@pytest.mark.parametrize("is_given", [True, False], ids=["given", "learnt"])
@pytest.mark.parametrize(
    ("n_trials", "names"),
    [(200, [f"x{k}" for k in range(10)]), (4, [f'"\u00e9{k}' * 20 for k in range(20)])],
    ids=["many trials", "long rows"],
)
def test_a_long_plan_is_stored_in_parts(storage, n_trials, names, is_given):
    def suggest(trial):
        return [trial.suggest_float(name, 0, 1) for name in names]

    space = Space(dict.fromkeys(names, (0, 1))) if is_given else None
    got = asked(opened(storage, n_trials, space=space), 2, suggest)
    got += asked(study := opened(storage, n_trials, space=space), 2, suggest)
    attributes = [trial.system_attrs for trial in study.trials]
    assert max(len(json.dumps(value)) for found in attributes for value in found.values()) <= 2045
    assert not any("plans" in key for found in attributes[2:] for key in found)
    assert all(len(set(cells)) == 4 for cells in (np.array(got).T * n_trials).astype(int))


def test_the_parts_of_a_worker_that_was_killed_are_ignored(storage):
    study = opened(storage, 6)
    study._storage.set_trial_system_attr(study.ask()._trial_id, "pydoe_mcd:plans:0:part:0", "eJy")
    assert len(set(asked(study, 5, lambda trial: trial.suggest_int("k", 1, 5)))) == 5


def test_a_plan_that_version_0_4_stored_in_one_attribute_goes_on(storage):
    key = "x 4426233c"
    runs = [{key: (k + 0.5) / 100} for k in range(100)]
    attributes = {
        "pydoe_mcd:plans:0": {key: {"version": 0, "end": 100, "old": [], "runs": runs}},
        "pydoe_mcd:claims:0": [[0, runs[0]]],
    }
    study = opened(storage, 100)
    study.add_trial(
        optuna.create_trial(state=optuna.trial.TrialState.FAIL, system_attrs=attributes)
    )
    assert asked(study, 2, lambda trial: trial.suggest_float("x", 0, 1)) == [0.015, 0.025]
