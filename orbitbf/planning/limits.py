"""The limits on the flux at the ground that a scenario describes: its mask and its sites."""

from math import log10

import numpy as np

from orbitbf.errors import Caveat, InputError
from orbitbf.files.places.sites import read_sites
from orbitbf.files.places.table import SiteFile
from orbitbf.files.text import Warn
from orbitbf.model.earth import LIGHT_M_S, PAPER_EARTH, WGS84, Ground, vertical
from orbitbf.model.limits import Limits
from orbitbf.model.placement import Area
from orbitbf.settings.scenario import Scenario
from orbitbf.sky.catalogue import Catalogue
from orbitbf.sky.visibility import satellites_at

_ITU_MASKS = {
    (10.7, 11.7): (-126.0, -116.0),
    (11.7, 12.75): (-124.0, -114.0),
    (17.7, 19.3): (-115.0, -105.0),
    (19.3, 19.7): (-115.0, -105.0),
}
"""Maps a band in GHz to its flux limits in dBW/m²/MHz, at low and at high elevation.

They are from public transcriptions of Table 21-4 of the Radio Regulations.
"""
_ROW_WITH_X = (17.7, 19.3)
_FAR_M = 3e6


def limits_of(
    scenario: Scenario, area: Area, catalogue: Catalogue | None, warn: Warn
) -> Limits | None:
    """Return the limits on flux density, or None if neither `flux_mask` nor `protect` is set."""
    mask, sites, warnings = scenario.flux_mask, None, list[Caveat]()
    if mask == "itu":
        mask = _itu_mask(scenario, catalogue)
    if scenario.protect:
        half_band_hz = (scenario.subcarriers - 1) * scenario.spacing_khz * 500
        centre_hz = scenario.carrier_ghz * 1e9 + half_band_hz
        source = SiteFile(scenario.protect, scenario.encoding, warnings.append)
        sites = read_sites(source, area.earth, LIGHT_M_S / centre_hz, scenario.protect_limit)
        nearest_m = area.earth.distance_m(area.up, sites.ground.up).min()
        if area.earth is PAPER_EARTH and nearest_m > area.radius_m + _FAR_M:
            source.warn("far-sites", "no site is near the area, which is at 0,0; give a center")
    for warning in dict.fromkeys(warnings):
        warn(warning)
    return Limits(area.earth, mask, sites) if mask or sites else None


def _itu_mask(scenario: Scenario, catalogue: Catalogue | None) -> tuple[float, float]:
    for row, (low, high) in _ITU_MASKS.items():
        if row[0] <= scenario.carrier_ghz < row[1]:
            return low - (_x_db(scenario, catalogue) if row == _ROW_WITH_X else 0), high
    raise InputError(
        f"flux_mask = itu has rows for 10.7 to 12.75 and 17.7 to 19.7 GHz, but none for "
        f"carrier_ghz = {scenario.carrier_ghz:g}; give your own low and high value in "
        "dBW/m²/MHz, as in --flux-mask=-124,-114"
    )


def _x_db(scenario: Scenario, catalogue: Catalogue | None) -> float:
    """Return the dB by which the ITU lowers its low-elevation limit for a large constellation."""
    total = len({o.number for o in catalogue.orbits}) if catalogue else int(scenario.sats)
    if total < 1000:
        return max(0, 5 * (total - 50) / 119) if total <= 288 else (total + 402) / 69
    visible_db = 10 * log10(_most_in_view(catalogue) if catalogue else total)
    return max(20.3, visible_db) if total <= 6000 else visible_db + 1


def _most_in_view(catalogue: Catalogue) -> int:
    """Estimate the most satellites above one point's horizon, on a 5° grid at the median epoch."""
    up = vertical(*np.mgrid[-90:91:5, 0:360:5].reshape(2, -1))
    ground = Ground(WGS84.position(up), up)
    position_m = satellites_at(catalogue, catalogue.median_epoch, None)[0].position_m
    return int(np.bincount(np.concatenate([*map(ground.in_view_of, position_m)])).max())
