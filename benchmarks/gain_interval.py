"""How often the 95% interval of a gain holds the true gain.

Some populations are made up. The others are 600 drops of a sweep, whose own gain is the true one.
Each study draws its drops from the population, with replacement.
"""

import numpy as np

import orbitbf
from measuring import row, sized
from orbitbf.studies.sweeps.gain import paired_gain

STUDIES, DROPS = sized(2000, 3), (5, 20, 100)


def populations(random: np.random.Generator) -> dict[str, np.ndarray]:
    """Each is (2, drops): a scheme's values, and its baseline's."""
    shape = (2, sized(10**6, 100))
    sky = random.lognormal(0, 0.4, shape[1])
    found = {
        "Made up, 10% spread": sky * random.gamma(100, 0.01, shape),
        "Made up, exponential": sky * random.exponential(1, shape),
    }
    scenario = orbitbf.Scenario(users=8, sats=4)
    table = orbitbf.sweep(scenario, {}, ["mrt", "star", "ring:exact"], drops=sized(600, 3))
    for metric in ("sum_rate_bps", "worst_user_rate_bps"):
        values = table.pivot(index="drop", columns="scheme", values=metric)
        for scheme in ("star", "ring:exact"):
            found[f"`{metric}`, `{scheme}` over `mrt`"] = values[[scheme, "mrt"]].to_numpy().T
    return found


if __name__ == "__main__":
    random = np.random.default_rng(0)
    row("Measure", *(f"{drops} drops" for drops in DROPS), f"Noted as skewed, at {DROPS[1]}")
    for name, both in populations(random).items():
        true, covered, skewed = both[0].sum() / both[1].sum() - 1, [], []
        for drops in DROPS:
            studies = both[:, random.integers(both.shape[1], size=(STUDIES, drops))]
            _, low, high, is_skewed = np.transpose(list(map(paired_gain, *studies)))
            covered.append(np.mean((low <= true) & (true <= high)))
            skewed.append(is_skewed.mean())
        row(name, *(f"{share:.0%}" for share in (*covered, skewed[1])))
