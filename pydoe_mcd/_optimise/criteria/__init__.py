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
    room: float = 0
    effort: float  # a factor on the default number of moves
    mixed_effort: float = 1.7  # another for mixed levels, where most proposals fail
    stiff_effort: float = 1  # and one more if those have no replicates: few moves then go far
    heat: tuple[float, float]  # first and last, in score per run
    heat_falls: float = 1  # the power of the number of columns by which it is divided
    price: float  # the score that all of the coupling is worth, when it may be sold
    tolerance: float = 0  # the score to forgo so as to sell none
    melt: float = 1  # the most heat, in prices of one conflict
    focus: int = 0  # how many rivals a run must outdo in blame to be the one that moves
    enough: float = -inf  # no coupling is sold to go below this score
    stops_at_enough: bool = False


UNIFORM = Criterion(
    name="uniform",
    module="uniform",
    room=0.7,
    effort=0.6,
    mixed_effort=1,
    heat=(0.7, 0.05),
    price=0,
)
MAXPRO = Criterion(
    name="maxpro", module="maxpro", effort=1.3, heat=(1, 0.08), price=1.5, tolerance=0.02
)
MAXIMIN = Criterion(
    name="maximin",
    module="maximin",
    effort=2.2,
    mixed_effort=1.35,
    stiff_effort=1.85,
    heat=(22, 1.8),
    heat_falls=2.5,
    price=2,
    tolerance=0.1,
    focus=2,
)
DISCREPANCY = Criterion(
    name="discrepancy", module="discrepancy", effort=1.3, heat=(0.9, 0.07), price=3, tolerance=0.15
)
CORRELATION = Criterion(
    name="correlation",
    module="correlation",
    keeps_pairs=False,
    room=0.6,
    effort=0.15,
    heat=(3, 1e-5),
    price=10,
    tolerance=0.1,
    melt=0.25,
    enough=0,
)
# With no criterion, a design need only be as spread and as uncorrelated as a plain hypercube.
PLAIN = replace(
    CORRELATION,
    name="spreading",
    room=1.1,
    heat=(0.3, 0.03),
    price=3,
    focus=3,
    stops_at_enough=True,
)
