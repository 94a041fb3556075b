"""Draw the README's picture: an ordinary Latin hypercube beside a coupled design."""

import numpy as np
import pandas as pd
from matplotlib import pyplot
from report import DOCS
from scipy.stats import qmc

from pydoe_mcd import check, mcd, plot

RUNS, MATERIALS = 18, np.array(["aluminium", "steel", "titanium"])

if __name__ == "__main__":
    unit = qmc.LatinHypercube(3, seed=0).random(RUNS)
    designs = {
        "Ordinary Latin hypercube": ((unit[:, :1] * 3).astype(int), unit[:, 1:]),
        "Marginally coupled design": mcd(2, [3], RUNS, "maxpro", seed=0),
    }
    figure = pyplot.figure(figsize=(11, 4.9), layout="constrained")
    for half, (title, design) in zip(
        figure.subfigures(1, 2, wspace=0.06), designs.items(), strict=True
    ):
        materials = pd.DataFrame(MATERIALS[design[0]], columns=["material"])
        plot((materials, pd.DataFrame(design[1], columns=["temperature", "rate"])), figure=half)
        half.suptitle(f"{title}\ncoupling {check(*design).coupling:.2g}", fontweight="bold")
    figure.savefig(DOCS / "images" / "coupling.png", dpi=100)
