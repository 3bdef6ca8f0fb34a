"""Protected sites: places with a limit on the flux, and perhaps a dish that points somewhere."""

import numpy as np

from orbitbf.arrays import Real, unit
from orbitbf.errors import brief
from orbitbf.files.places.cells import parse_angle
from orbitbf.files.places.reader import MISSING, located
from orbitbf.files.places.table import SiteFile
from orbitbf.files.tables import number
from orbitbf.model.earth import Earth, east_north, vertical
from orbitbf.model.limits import LEAST_FLUX, MOST_FLUX, Sites

_GEOSTATIONARY_RADIUS_M = 42_164_170.0
_LEAST_WAVELENGTHS = 20
_VALUES = {
    "limit": (LEAST_FLUX, MOST_FLUX, "dBW/m²/MHz"),
    "dish_m": (0, 600, "metres"),
    "gso_longitude": (-180, 360, "degrees east"),
    "pointing_azimuth": (-180, 360, "degrees from north to east"),
    "pointing_elevation": (0, 90, "degrees above the horizon"),
}
_DIRECTION = {"pointing_azimuth", "pointing_elevation"}


def read_sites(source: SiteFile, earth: Earth, wavelength_m: float, limit: float | None) -> Sites:
    """Return a file's protected sites on `earth`. `limit` is their default flux limit."""
    points, places = located(source, None, "site")
    ground, rows = points.on(earth), []
    for place, position_m, up in zip(places, ground.position_m, ground.up, strict=True):
        cells = {key: place.cells.get(key, "") for key in _VALUES}
        try:
            given = {k: _value(k, c) for k, c in cells.items() if c and not MISSING.fullmatch(c)}
            if limit is None and "limit" not in given:
                raise ValueError("has no limit; give one in dBW/m²/MHz, or --protect-limit")
            size, axis = _dish_wavelengths(given, wavelength_m), _axis(given, position_m, up)
        except ValueError as error:
            raise source.error(str(error), place.where) from None
        rows.append((given.get("limit", limit), size, axis))
    return Sites(points.names, ground, *map(np.array, zip(*rows, strict=True)))


def _value(key: str, cell: str) -> float:
    low, high, measure = _VALUES[key]
    value = number(cell.removesuffix("m") if key == "dish_m" else cell)
    if measure.startswith("degrees") and (angle := parse_angle(cell)):
        fits = angle[1] is None or (key, angle[1]) == ("gso_longitude", "lon")
        value = angle[0] if fits else None
    if value is None or not low <= value <= high:
        raise ValueError(f"{key} = {brief(cell)}: must be from {low} to {high} {measure}")
    return value


def _dish_wavelengths(given: dict[str, float], wavelength_m: float) -> float:
    if "dish_m" in given and given["dish_m"] < _LEAST_WAVELENGTHS * wavelength_m:
        raise ValueError(
            f"dish_m = {given['dish_m']:g}: the ITU's pattern needs {_LEAST_WAVELENGTHS} "
            f"wavelengths, here {np.ceil(_LEAST_WAVELENGTHS * wavelength_m * 1e3) / 1e3:g} m; with "
            "no dish and no pointing, a site hears the whole sky alike"
        )
    return given.get("dish_m", 0) / wavelength_m


def _axis(given: dict[str, float], position_m: Real, up: Real) -> Real:
    """Return the unit vector along a site's dish, or its vertical if it has none."""
    pointing = given.keys() - {"limit", "dish_m"}
    if "dish_m" not in given:
        if pointing:
            raise ValueError(f"has {' and '.join(sorted(pointing))}, but no dish_m")
        return up
    if pointing == _DIRECTION:
        azimuth, elevation = np.radians([given[key] for key in sorted(_DIRECTION)])
        east, north = east_north(up)
        heading = np.sin(azimuth) * east + np.cos(azimuth) * north
        return np.asarray(np.cos(elevation) * heading + np.sin(elevation) * up)
    if pointing != {"gso_longitude"}:
        raise ValueError(
            "a dish needs either gso_longitude, or pointing_azimuth and pointing_elevation; this "
            f"one has {' and '.join(sorted(pointing)) or 'no pointing'}"
        )
    axis = unit(_GEOSTATIONARY_RADIUS_M * vertical(0, given["gso_longitude"]) - position_m)
    if axis @ up < 0:
        raise ValueError(
            f"gso_longitude = {given['gso_longitude']:g} is {-np.degrees(np.arcsin(axis @ up)):.1f}"
            "° below this site's horizon; longitudes to the west are negative"
        )
    return axis
