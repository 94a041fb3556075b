"""Which results rise and fall together over the target."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
from scipy.stats import rankdata

from pydoe_mcd._report.findings.contents import Findings, TradeOff

from .fitted import Fitted
from .model.coordinates import coordinates

_POINTS = 512
_NOTABLE = 0.3  # a rank correlation


def trade_offs(fits: Mapping[str, Fitted], findings: Mapping[str, Findings]) -> list[TradeOff]:
    """Return the pairs whose predictions are notably correlated, the closest first."""
    models = {
        name: fit.model for name, fit in fits.items() if fit.model and findings[name].has_indices
    }
    if len(models) < 2:
        return []
    runs = fits[next(iter(models))].quadrature.runs(_POINTS, np.random.default_rng(0))
    runs = runs.take(~np.any([fits[name].fails_at(runs) for name in models], axis=0))
    if len(runs) < _POINTS // 16:
        return []
    points = coordinates(runs)
    ranks = rankdata([model.at(points)[0][0, :, 0] for model in models.values()], axis=1)
    with np.errstate(invalid="ignore"):
        correlations = np.corrcoef(ranks)
    found = []
    for (a, first), (b, second) in combinations(enumerate(models), 2):
        if abs(correlations[a, b]) >= _NOTABLE:
            shares = [findings[name].total_order.values.estimate for name in (first, second)]
            through = findings[first].total_order.labels[int(np.argmax(shares[0] * shares[1]))]
            found.append(TradeOff(first, second, float(correlations[a, b]), through))
    return sorted(found, key=lambda pair: -abs(pair.correlation))
