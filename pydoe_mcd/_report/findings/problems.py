"""The reasons not to trust an analysis. Each is a record, which prints with its advice."""

from dataclasses import dataclass
from math import floor
from typing import Any

from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.wording import counted, listed

_NAMED = 4
_REPEAT = "Every possible run has been made. Repeat each, which shows how much is noise."
AIMED_Q2 = 0.9


def predicted_share(q2: float) -> str:
    """Round down, so that no model seems perfect."""
    decimals = int(q2 >= 0.99)
    share = min(floor(max(q2, 0) * 10 ** (2 + decimals)), 999) / 10**decimals
    return f"{share:g}% of its variance in runs that were left out"


def _names(names: tuple[Any, ...]) -> str:
    return listed(list(map(shown, names)), _NAMED)


@dataclass(frozen=True)
class Problem:
    @property
    def finding(self) -> str:
        raise NotImplementedError

    @property
    def advice(self) -> str:
        return "Add runs with augment."

    def __str__(self) -> str:
        return f"{self.finding} {self.advice}"


class Obstacle(Problem):
    """A reason why no factor is ranked."""


@dataclass(frozen=True)
class Constant(Obstacle):
    result: str
    value: float
    has_exceptions: bool

    @property
    def finding(self) -> str:
        if self.has_exceptions:
            return (
                f"{self.result} differs from {self.value:g} in too few runs to tell which factors "
                "matter."
            )
        return (
            f"{self.result} is {self.value:g} in every successful run, so no factor is seen to "
            "matter."
        )

    @property
    def advice(self) -> str:
        if self.has_exceptions:
            return "Narrow the factors to where it varies."
        return "Check that the simulator reads its inputs, and that this is the right column."


@dataclass(frozen=True)
class TooFewRuns(Obstacle):
    runs: int
    enough: int | None  # None if there are no other runs to make

    @property
    def finding(self) -> str:
        return (
            f"With {counted(self.runs, 'different run')} that worked, there are too few to tell "
            "which factors matter."
        )

    @property
    def advice(self) -> str:
        return f"Add runs with augment, up to {self.enough:,}." if self.enough else _REPEAT


@dataclass(frozen=True)
class NoPattern(Obstacle):
    result: str

    @property
    def finding(self) -> str:
        return (
            f"No model predicts {self.result} clearly better than its mean does, so these runs do "
            "not show which factors matter."
        )

    @property
    def advice(self) -> str:
        return (
            "It may be noise, or too rough for so few runs. Repeat some runs to measure the noise, "
            "or add more with augment."
        )


@dataclass(frozen=True)
class PoorModel(Problem):
    result: str
    q2: float
    runs_to_add: int | None = None
    is_whole: bool = False  # every possible run has been made
    is_full: bool = False  # the model holds no more runs
    knows_noise: bool = False

    @property
    def finding(self) -> str:
        return f"The model predicts {self.result} poorly: only {predicted_share(self.q2)}."

    @property
    def advice(self) -> str:
        if self.is_whole:
            return _REPEAT
        if self.is_full:
            return "The model holds no more runs than it has. The result may be noisy or rough."
        if self.runs_to_add:
            return (
                f"Add about {self.runs_to_add:,} runs with augment, which at the rate so far would "
                f"bring it to {AIMED_Q2:.0%}."
            )
        if self.knows_noise:
            return "Noise does not explain that. Add runs at new settings, with augment."
        return (
            "Its errors fall too slowly to tell how many runs would do, so the result may be noisy "
            "or rough. Repeat a few runs to measure the noise, or double them with augment."
        )


@dataclass(frozen=True)
class FewRuns(Problem):
    runs: int
    enough: int

    def __str__(self) -> str:
        return (
            f"With only {counted(self.runs, 'different run')}, a model can look good by chance. "
            f"Add runs with augment, up to {self.enough:,} or more."
        )


@dataclass(frozen=True)
class FailureMarker(Problem):
    result: str
    marker: float
    runs: int
    others: tuple[float, float]

    def __str__(self) -> str:
        return (
            f"{self.result} is exactly {self.marker:g} in {counted(self.runs, 'run')}, and from "
            f"{self.others[0]:.3g} to {self.others[1]:.3g} in the others. Does {self.marker:g} "
            "mark a failure? If so, write FAILED there, or leave those cells empty."
        )


@dataclass(frozen=True)
class Outlier(Problem):
    row: str
    share: float  # of the variance, that its error has. Any factor may be the cause.

    def __str__(self) -> str:
        return (
            f"The result of {self.row} is far from what the other runs predict, and causes most of "
            "the model's error. Check that run. If it is right, add runs near it."
        )


@dataclass(frozen=True)
class HeavyTail(Problem):
    result: str
    is_positive: bool

    def __str__(self) -> str:
        advice = "Analyse its logarithm instead, or bound" if self.is_positive else "Bound"
        return (
            f"Most of the variance of {self.result} comes from rare results past those of any run, "
            f"so its mean, its sd and the indices are unsure. {advice} the factors' distributions."
        )


@dataclass(frozen=True)
class Failures(Problem):
    where: str
    inside: tuple[int, int]  # the failed runs and all runs, in the region as it is worded
    outside: tuple[int, int]
    share: float  # of the target

    @property
    def finding(self) -> str:
        return (
            f"Runs tend to fail {self.where}: {self.inside[0]} of {counted(self.inside[1], 'run')} "
            f"in that region failed, and {self.outside[0]} of {self.outside[1]} elsewhere. It is "
            f"{max(self.share, 0.01):.0%} of the space."
        )

    @property
    def advice(self) -> str:
        return (
            "The figures are for the rest. New runs keep out of there if they come from suggest, "
            "or from augment with this result."
        )


@dataclass(frozen=True)
class UnevenLevels(Problem):
    result: str
    factor: Any
    means: tuple[tuple[Any, float], ...]  # by label, where all are possible; () if nowhere

    def __str__(self) -> str:
        start = (
            f"The levels of {shown(self.factor)} cover different ranges of the other factors, so "
            "their means do not compare like with like."
        )
        if not self.means:
            return f"{start} No setting suits them all."
        means = listed([f"{mean:.4g} for {shown(label)}" for label, mean in self.means])
        return f"{start} Where all are possible, the mean {self.result} is {means}."


@dataclass(frozen=True)
class BlindSpot(Problem):
    """A way in which the runs miss a part of the target."""

    share: float  # of the target, that they tell little about


@dataclass(frozen=True)
class UnseenValues(BlindSpot):
    values: tuple[str, ...]

    def __str__(self) -> str:
        return (
            f"No successful run has {listed(self.values, _NAMED)}, so the figures extrapolate "
            "there. Add runs with augment, or narrow the factors to what the runs cover."
        )


class OneAtATime(BlindSpot):
    @property
    def finding(self) -> str:
        return (
            "These runs change one factor at a time, so they show no interaction, and the figures "
            "extrapolate."
        )


@dataclass(frozen=True)
class Aliased(BlindSpot):
    factors: tuple[Any, ...]

    @property
    def finding(self) -> str:
        return (
            f"In these runs {_names(self.factors)} move together, so their effects cannot be told "
            "apart, and the figures extrapolate."
        )


class FarPart(BlindSpot):
    def __str__(self) -> str:
        return (
            f"About {self.share:.0%} of the space lies far from every successful run, so the "
            "figures extrapolate there. Add runs with augment, or state the rule that the runs "
            "follow."
        )


@dataclass(frozen=True)
class FewValues(BlindSpot):
    factors: tuple[Any, ...]
    values: int

    @property
    def finding(self) -> str:
        return (
            f"The runs have at most {self.values} values of {_names(self.factors)}, so the figures "
            "guess what happens between them."
        )
