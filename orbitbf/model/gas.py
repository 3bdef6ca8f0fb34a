"""The ITU-R P.676 gas loss straight up through the standard atmosphere, from the itur library.

Loading itur takes longer than most runs. So zenith_gas.csv keeps its answers at every 100 MHz up to
50 GHz, and itur is loaded only for another carrier. Running this module prints that file anew.
"""

import csv
from functools import cache
from importlib.resources import files

import numpy as np

_KEPT_HZ = range(10**9, 50 * 10**9 + 1, 10**8)


@cache
def line_by_line_db(frequency_hz: float, vapour_g_m3: float = 7.5) -> float:
    with np.errstate():  # Importing itur changes NumPy's error handling for the whole process.
        from itur.models.itu676 import gaseous_attenuation_slant_path

        loss = gaseous_attenuation_slant_path(
            frequency_hz / 1e9, 90, vapour_g_m3, 1013.25, 288.15, mode="exact"
        )
    return float(loss.value)


@cache
def zenith_gas_db(frequency_hz: float) -> float:
    """Nothing is interpolated, because the loss has sharp peaks."""
    with files(__package__).joinpath("zenith_gas.csv").open(encoding="utf-8") as file:
        kept = {int(row["frequency_hz"]): float(row["loss_db"]) for row in csv.DictReader(file)}
    return kept.get(round(frequency_hz)) or line_by_line_db(frequency_hz)


if __name__ == "__main__":
    print("frequency_hz,loss_db", *(f"{hz},{line_by_line_db(hz)}" for hz in _KEPT_HZ), sep="\n")
