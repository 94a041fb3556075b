"""`DesignSampler` warns of the first trial that escapes the rules of its space."""

import warnings

import optuna
import pytest
from optuna.samplers import PartialFixedSampler, RandomSampler

from pydoe_mcd import DesignWarning, Space
from pydoe_mcd.optuna import DesignSampler

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
FACTORS = {"sand": (0, 1), "gravel": (0, 1)}
MIX = Space(FACTORS, constraint="sand + gravel <= 1")
with_each_constraint = pytest.mark.parametrize(
    "space",
    [MIX, Space(FACTORS, constraint=lambda runs: runs["sand"] + runs["gravel"] <= 1)],
    ids=["expression", "function"],
)


def mix(trial):
    return trial.suggest_float("sand", 0, 1) + trial.suggest_float("gravel", 0, 1)


def new_study(space, n_trials=8, **options):
    return optuna.create_study(sampler=DesignSampler(n_trials, space=space, seed=0, **options))


def messages(study, objective, n_trials=8):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DesignWarning)
        study.optimize(objective, n_trials=n_trials, catch=ZeroDivisionError)
    return [str(found.message) for found in caught if found.category is DesignWarning]


@with_each_constraint
@pytest.mark.parametrize("names", [("sand", "gravle"), ("Sand", "gravel"), ("a", "b")])
def test_a_misspelt_name(space, names):
    def misspelt(trial):
        return sum(trial.suggest_float(name, 0, 1) for name in names)

    (message,) = messages(new_study(space), misspelt)
    assert message.startswith("Trial 0 never asked for the space's factor")
    assert all(repr(name) in message for name in names if name not in FACTORS)


def test_a_misspelt_name_in_a_pruned_trial():
    def pruned(trial):
        trial.suggest_float("sand", 0, 1), trial.suggest_float("gravle", 0, 1)
        raise optuna.TrialPruned

    (message,) = messages(new_study(MIX), pruned)
    assert "'gravle', which the space lacks" in message


def test_a_factor_that_the_objective_fixes_by_itself():
    (message,) = messages(new_study(MIX), lambda trial: trial.suggest_float("sand", 0, 1) + 0.9)
    assert message.startswith("Trial 0 never asked for the space's factor 'gravel'")


@with_each_constraint
def test_a_pinned_parameter(space):
    sampler = PartialFixedSampler({"gravel": 0.9}, DesignSampler(8, space=space, seed=0))
    (message,) = messages(optuna.create_study(sampler=sampler), mix)
    assert message.startswith("Trial 0 has gravel=0.9, not the planned")


@pytest.mark.parametrize("value", [0.9, 5.0])
def test_a_parameter_with_one_value_takes_no_run_twice(value):
    def single(trial):
        return trial.suggest_float("sand", 0, 1) + trial.suggest_categorical("gravel", [value])

    (message,) = messages(study := new_study(MIX), single)
    assert f"'gravel': [{value}]" in message
    assert [trial.params["sand"] for trial in study.trials] == list(MIX.sample(8, seed=0)["sand"])


def test_a_value_that_is_pinned_in_the_space_too_keeps_the_rules():
    space = Space(FACTORS | {"gravel": [0.9]}, constraint=MIX.constraint)
    sampler = PartialFixedSampler({"gravel": 0.9}, DesignSampler(8, space=space, seed=0))
    assert messages(study := optuna.create_study(sampler=sampler), mix) == []
    assert max(trial.value for trial in study.trials) <= 1


def test_an_enqueued_trial_that_breaks_the_constraint():
    study = new_study(MIX)
    study.enqueue_trial({"sand": 0.1, "gravel": 0.2})
    study.enqueue_trial({"sand": 0.9, "gravel": 0.8})
    (message,) = messages(study, mix, 2)
    assert message.startswith("Trial 1 breaks the space's rules")


@with_each_constraint
@pytest.mark.parametrize("fails", [False, True])
def test_the_first_trial_of_then_that_breaks_the_constraint(space, fails):
    def objective(trial):
        return 1 / 0 if mix(trial) > 1 and fails else 0

    study = new_study(space, 4, then=RandomSampler(1))
    (message,) = messages(study, objective, 20)
    first = next(trial.number for trial in study.trials if sum(trial.params.values()) > 1)
    assert message.startswith(f"Trial {first} breaks the space's rules")
    assert "`then`" in message


def test_trials_that_keep_to_the_rules_draw_no_warning(tmp_path):
    shapes = [(8,), (8, 8)]
    space = Space(
        {"shape": shapes, "kind": ["a", "b"], "x": (0, 1), "y": (0, 1), "unused": (0, 1)},
        constraint="x < 2",
        when={"y": "kind == 'a'"},
    )

    def objective(trial):
        trial.suggest_categorical("shape", shapes)
        if trial.number % 5 == 4:
            raise optuna.TrialPruned
        if trial.suggest_categorical("kind", ["a", "b"]) == "a":
            trial.suggest_float("y", 0, 1)
        return trial.suggest_float("x", 0, 1)

    sampler = DesignSampler(6, space=space, then=RandomSampler(0), seed=0)
    study = optuna.create_study(storage=f"sqlite:///{tmp_path}/study.db", sampler=sampler)
    assert messages(study, objective, 16) == []
