"""The criteria. Their properties are declared here, so that reading them does not import numba.

Each criterion names a module of this package, which defines:

start(criterion, problem, layout, board)
    The state that the hooks of `anneal` work on.
score(state)
    The logarithm of the figure to minimise. The annealer lowers an *energy*, which may be a smooth
    stand-in for that figure.
slope(state)
    The derivative of the energy with respect to the score, at the current state.
"""

from dataclasses import dataclass, replace
from math import inf


@dataclass(frozen=True, kw_only=True)
class Criterion:
    """The tuning of the annealer for one criterion."""

    name: str
    module: str
    keeps_pairs: bool = True  # the state has an N by N table, so that a moved run costs N
    # For a criterion whose energy does not part tied runs: the distance below which runs pay for
    # crowding, as a multiple of a plain Latin hypercube's least distance.
    spacing: float = 0
    effort: float  # multiplies the default number of moves
    mixed_effort: float = 1.7  # multiplies it again for mixed levels, where most proposals fail
    unreplicated_effort: float = 1  # and again if those have no replicates, so few moves go far
    temperature: tuple[float, float]  # first and last, in score per run
    column_power: float = 1  # the temperature is divided by the number of columns to this power
    penalty: float  # the score that all of the coupling is worth, as a soft constraint
    tolerance: float = 0  # the score to forgo so as to keep all of the coupling
    hottest: float = 1  # the highest temperature under soft coupling, in penalties of one conflict
    tournament: int = 0  # rivals drawn against a run; the largest contributor to the energy moves
    goal: float = -inf  # no coupling is given up to go below this score
    stops_at_goal: bool = False


UNIFORM = Criterion(
    name="uniform",
    module="uniform",
    spacing=0.7,
    effort=0.6,
    mixed_effort=1,
    temperature=(0.7, 0.05),
    penalty=0,
)
MAXPRO = Criterion(
    name="maxpro", module="maxpro", effort=1.3, temperature=(1, 0.08), penalty=1.5, tolerance=0.02
)
MAXIMIN = Criterion(
    name="maximin",
    module="maximin",
    effort=2.2,
    mixed_effort=1.35,
    unreplicated_effort=1.85,
    temperature=(22, 1.8),
    column_power=2.5,
    penalty=2,
    tolerance=0.1,
    tournament=2,
)
DISCREPANCY = Criterion(
    name="discrepancy",
    module="discrepancy",
    effort=1.3,
    temperature=(0.9, 0.07),
    penalty=3,
    tolerance=0.15,
)
CORRELATION = Criterion(
    name="correlation",
    module="correlation",
    keeps_pairs=False,
    spacing=0.6,
    effort=0.15,
    temperature=(3, 1e-5),
    penalty=10,
    tolerance=0.1,
    hottest=0.25,
    goal=0,
)
# With no criterion, a design need only be as spread and as uncorrelated as a plain hypercube.
PLAIN = replace(
    CORRELATION,
    name="spreading",
    spacing=1.1,
    temperature=(0.3, 0.03),
    penalty=3,
    tournament=3,
    stops_at_goal=True,
)
