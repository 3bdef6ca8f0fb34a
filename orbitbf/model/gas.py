"""The ITU-R P.676 gas loss through the standard atmosphere, with the itur library's lines.

Loading itur takes longer than most runs. So gas_loss.csv keeps the loss on a grid up to 50 GHz, and
itur is loaded only for a carrier off that grid or a band beyond it. That file is what
scripts/make_gas_loss.py prints.
"""

import csv
from functools import cache
from importlib.resources import files

import numpy as np

from orbitbf.arrays import Real
from orbitbf.model.band import interpolated

ELEVATIONS_DEG = (0, 0.5, 1, 2, 3, 5, 90)
"""The elevations at which the gas loss is tabulated. The last is the zenith."""
# From here up the Earth's curvature shortens the path by under 2%, and the loss goes as 1/sin.
_FLAT_FROM_DEG = 10
# The grid is finer around the lines of water vapour at 22 GHz and of oxygen at 60 GHz.
GRID_HZ = 1e6 * np.unique(
    np.r_[1000:1_000_000:100, 22_000:22_500:20, 22_225:22_250:5, 50_000:70_000:20]
)
KEPT_UP_TO_HZ = 50e9
_EARTH_RADIUS_KM = 6371


@cache
def line_by_line_db(frequency_hz: float, vapour_g_m3: float = 7.5) -> Real:
    """Return the gas loss at each of `ELEVATIONS_DEG`, by the 922 layers of P.676 Annex 1.

    By Snell's law n r cos(elevation) is the same in every layer, which gives the path in each.
    """
    with np.errstate():  # Importing itur changes NumPy's error handling for the whole process.
        from itur.models import itu453, itu676, itu835

        thickness_km = 1e-4 * np.exp(np.arange(922) / 100)
        height_km = np.cumsum(thickness_km) - thickness_km
        kelvin = itu835.standard_temperature(height_km).value
        hpa = itu835.standard_pressure(height_km).value
        vapour = itu835.standard_water_vapour_density(height_km, rho_0=vapour_g_m3).value
        index = itu453.radio_refractive_index(hpa, vapour * kelvin / 216.7, kelvin).value
        db_per_km = itu676.gamma_exact(frequency_hz / 1e9, hpa, vapour, kelvin).value
    floor_km = _EARTH_RADIUS_KM + height_km
    closest_km = np.outer(np.cos(np.radians(ELEVATIONS_DEG)), index[0] / index * floor_km[0])
    inner, outer = (np.sqrt(r**2 - closest_km**2) for r in (floor_km, floor_km + thickness_km))
    return np.asarray((outer - inner) @ db_per_km)


@cache
def _kept() -> dict[int, Real]:
    with files(__package__).joinpath("gas_loss.csv").open(encoding="utf-8") as file:
        return {int(hz): np.array(row, float) for hz, *row in list(csv.reader(file))[1:]}


def _exact_db(frequency_hz: float) -> Real:
    kept = _kept().get(round(frequency_hz))
    return line_by_line_db(frequency_hz) if kept is None else kept


def gas_table_db(carrier_hz: float, frequency_hz: Real) -> Real:
    """Return the gas loss (B, elevations) at each frequency and each of `ELEVATIONS_DEG`."""
    first, last = np.searchsorted(GRID_HZ, [carrier_hz + 0.5, frequency_hz[-1]])
    nodes_hz = np.array([carrier_hz, *GRID_HZ[first : last + 1]])
    if np.count_nonzero(nodes_hz > KEPT_UP_TO_HZ) >= len(frequency_hz):
        nodes_hz = frequency_hz
    return interpolated(frequency_hz, nodes_hz, np.array([_exact_db(hz) for hz in nodes_hz]))


def slant_gas_db(table_db: Real, sine_of_elevation: Real) -> Real:
    """Return the gas loss (B, U) at any elevations, interpolated from a table of some.

    The zenith's loss over the slant's is the sine high up, and nearly linear in it lower down.
    """
    sines = np.sin(np.radians([*ELEVATIONS_DEG[:-1], _FLAT_FROM_DEG]))
    zenith_db, low = table_db[:, -1:], sine_of_elevation < sines[-1]
    loss_db = zenith_db / np.where(low, 1, sine_of_elevation)
    if low.any():
        ratios = np.c_[zenith_db / table_db[:, :-1], np.full(len(table_db), sines[-1])]
        weights = [np.interp(sine_of_elevation[low], sines, one) for one in np.eye(len(sines))]
        loss_db[:, low] = zenith_db / (ratios @ weights)
    return np.asarray(loss_db)
