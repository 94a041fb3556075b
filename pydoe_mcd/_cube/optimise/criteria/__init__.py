"""The criteria. Their properties are here, where reading them loads no compiler.

Each names a module of this package, which defines:

start(criterion, problem, layout, board)
    The state that the hooks of `anneal` work on.
score(state)
    The logarithm of the figure to minimise, of which the energy may be a smooth stand-in.
slope(state)
    The energy that one unit of score is now worth.
"""

from dataclasses import dataclass, replace
from math import inf


@dataclass(frozen=True, kw_only=True)
class Criterion:
    name: str
    module: str
    keeps_pairs: bool = True  # in an N by N table, so that a moved run costs N
    # If its own energy lets tied runs be: their least distance, in those of a plain hypercube.
    spacing: float = 0
    effort: float  # a factor on the default number of moves
    mixed_effort: float = 1.7  # another for mixed levels, where most proposals fail
    unreplicated_effort: float = 1  # another if those have no replicates, so that few moves go far
    temperature: tuple[float, float]  # first and last, in score per run
    column_power: float = 1  # the power of the number of columns by which it is divided
    penalty: float  # the score that all of the coupling is worth, as a soft constraint
    tolerance: float = 0  # the score to forgo so as to keep all of it
    hottest: float = 1  # the highest temperature, in penalties of one conflict
    tournament: int = 0  # how many rivals a run must outdo in contribution to be the one that moves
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
