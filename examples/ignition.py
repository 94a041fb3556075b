"""Which mixture makes the least nitric oxide, and still ignites within a millisecond?

The simulator is Cantera, with the mechanism GRI-Mech 3.0: pip install cantera
"""

from concurrent.futures import ProcessPoolExecutor

import cantera
import pandas as pd

from pydoe_mcd import Space

IGNITION_RISE = 400  # kelvin
MAX_DELAY, BURNING_TIME = 1, 0.005  # seconds


def ignite(fuel, richness, dilution, inlet):
    """Return the delay in milliseconds, and the nitric oxide in parts per million."""
    gas = cantera.Solution("gri30.yaml")
    air, share = "O2:1, N2:3.76", {"diluent": dilution}
    gas.set_equivalence_ratio(richness, fuel, air, diluent="CO2", fraction=share)
    gas.TP = inlet, 10 * cantera.one_atm
    reactor = cantera.IdealGasConstPressureReactor(gas, clone=False)
    network = cantera.ReactorNet([reactor])
    while inlet + IGNITION_RISE > reactor.T:
        if network.step() > MAX_DELAY:
            raise RuntimeError("The mixture does not ignite.")
    delay = network.time
    network.advance(delay + BURNING_TIME)
    return {"delay": 1e3 * delay, "oxide": 1e6 * gas["NO"].X[0]}


space = Space(
    {
        "fuel": ["CH4", "C2H6", "H2"],
        "richness": (0.4, 1.0),
        "dilution": (0.0, 0.3),
        "inlet": (1000, 1400),
    }
)
question = {"minimize": "log(oxide)", "require": "delay < 1"}


def simulate(runs, executor):
    jobs = [executor.submit(ignite, **run) for run in space.records(runs)]
    results = [{} if job.exception() else job.result() for job in jobs]
    return runs.join(pd.DataFrame(results, index=runs.index))


def study(executor):
    runs = simulate(space.sample(24, seed=0), executor)
    for batch in range(3):
        analyses = space.analyze(runs, ["oxide", "delay"])
        new = analyses.suggest(6, seed=batch, **question)
        runs = pd.concat([runs, simulate(new, executor)])
    return runs


if __name__ == "__main__":
    with ProcessPoolExecutor() as executor:
        runs = study(executor)
    print(runs.query("delay < 1").nsmallest(3, "oxide").round(2))
    runs.to_csv("ignition.csv", index=False)
