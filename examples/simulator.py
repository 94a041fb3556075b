"""A stand-in for a costly simulator of a coated beam, for the tutorial."""

import numpy as np

STIFFNESS = {"steel": 1.0, "aluminium": 1.5, "titanium": 1.2}
DENSITY = {"steel": 7.8, "aluminium": 2.7, "titanium": 4.5}


def simulate(runs):
    """Return the runs with their results. The solver diverges when a hot beam is loaded fast."""
    softening = 1 + 0.6 * (runs["temperature"] / 80) ** 3
    resonance = 1 + 0.15 * np.sin(2.5 * np.log10(runs["rate"]) + runs["temperature"] / 9)
    stress = 100 * runs["material"].map(STIFFNESS).astype(float) * softening * resonance
    diverges = (runs["temperature"] > 55) & (runs["rate"] > 0.005)
    mass = runs["material"].map(DENSITY).astype(float) + 0.1 * runs["layers"]
    return runs.assign(stress=(stress + 0.2 * runs["layers"]).mask(diverges), mass=mass)
