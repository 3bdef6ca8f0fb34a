"""Propagating a catalogue with SGP4, and choosing the satellites overhead."""

from collections.abc import Callable, Collection
from datetime import datetime

import numpy as np
from sgp4.api import SatrecArray
from sgp4.earth_gravity import wgs72

from orbitbf.arrays import Indices, Mask, Real
from orbitbf.errors import Caveat, some
from orbitbf.model.antenna import array_axes
from orbitbf.model.earth import Ground
from orbitbf.model.placement import Area, Satellites
from orbitbf.sky.catalogue import Catalogue
from orbitbf.sky.elements import Orbit, julian_date

_STALE_DAYS = 3
_LEAST_RADIUS_KM = wgs72.radiusearthkm + 80
# How far above its apogee at the epoch an object may be before we stop believing SGP4.
_APOGEE_MARGIN = 1.03

Choice = Callable[[Real], Indices]
"""Maps all satellites' positions (S, 3) to the indices of those that take part, in order."""


def highest(area: Area, count: int, least_elevation_deg: float) -> Choice:
    """Return a function that picks up to `count` satellites by elevation at the area's centre."""

    def choose(position_m: Real) -> Indices:
        centre = Ground(area.earth.position(area.up)[None], area.up[None])
        sine = centre.sine_of_elevation(position_m)[:, 0]
        chosen = np.argsort(-sine, kind="stable")[:count]
        return np.asarray(chosen[sine[chosen] > np.sin(np.radians(least_elevation_deg))])

    return choose


def seen_by_any(users: Ground, least_elevation_deg: float) -> Choice:
    least = np.sin(np.radians(least_elevation_deg))

    def is_seen(position_m: Real) -> bool:
        near = users.among(users.in_view_of(position_m))
        return bool((near.sine_of_elevation(position_m) > least).any())

    return lambda position_m: np.flatnonzero(list(map(is_seen, position_m)))


def satellites_at(
    catalogue: Catalogue, time: datetime, choose: Choice | None, keys: Collection[int] = ()
) -> tuple[Satellites, list[Caveat]]:
    """Return the satellites that `choose` picks, or all, as they are at `time`, and warnings.

    If `keys` is not empty, only satellites with those catalogue numbers are considered.
    """
    whole, fraction = julian_date(time)
    current = catalogue.nearest_to(whole + fraction)
    if keys:
        current = current[[catalogue.orbits[index].number in keys for index in current]]
    orbits = [catalogue.orbits[index] for index in current]
    age_days = whole + fraction - catalogue.epochs_jd[current]
    states = SatrecArray([o.model for o in orbits]).sgp4(np.array([whole]), np.array([fraction]))
    errors, position_km, velocity = (values[:, 0] for values in states)
    sound = (errors == 0) & _plausible(orbits, position_km, age_days)

    rotation = _teme_to_earth_fixed(time)
    position_m = 1e3 * position_km @ rotation.T
    chosen = np.flatnonzero(sound)
    chosen = chosen[choose(position_m[chosen])] if choose else chosen

    warnings = []
    if not sound.all():
        names = some((orbits[index].name for index in np.flatnonzero(~sound)), 3)
        text = f"skipped {(~sound).sum()} objects that have decayed or are stale: {names}"
        warnings.append(Caveat("decayed", text))
    oldest = abs(age_days[chosen]).max() if len(chosen) else np.median(abs(age_days))
    if catalogue.ages and oldest > _STALE_DAYS:
        text = (
            f"the time is up to {oldest:.0f} days from the orbits' epochs, so the positions may "
            "be far off; use orbits from nearer the time"
        )
        warnings.append(Caveat("far-from-epoch", text))
    # The velocity is inertial, only turned to Earth-fixed axes, so it gives the true orbit plane.
    axes = array_axes(position_m[chosen], velocity[chosen] @ rotation.T)
    names_and_keys = [orbits[i].name for i in chosen], [orbits[i].number for i in chosen]
    return Satellites(*names_and_keys, position_m[chosen], axes), warnings


def _plausible(orbits: list[Orbit], position_km: Real, age_days: Real) -> Mask:
    """Return which positions are believable, since SGP4 gives absurd ones with no error.

    Its drag term is a polynomial in time. Once an object has fallen, that makes the orbit grow
    again, to any height. So over a day from its epoch, an object must also be in orbit at three
    quarters of that time.
    """
    apogee_km = wgs72.radiusearthkm * (1 + np.array([orbit.model.alta for orbit in orbits]))
    radius_km = np.linalg.norm(position_km, axis=1)
    plausible = (radius_km > _LEAST_RADIUS_KM) & (radius_km < _APOGEE_MARGIN * apogee_km)
    for index in np.flatnonzero(plausible & (abs(age_days) > 1)):
        plausible[index] = orbits[index].model.sgp4_tsince(0.75 * 1440 * age_days[index])[0] == 0
    return np.asarray(plausible)


def _teme_to_earth_fixed(time: datetime) -> Real:
    from skyfield import api, framelib, sgp4lib  # It loads slowly, and many runs have no orbits.

    instant = api.load.timescale(builtin=True).from_datetime(time)
    return np.asarray(framelib.itrs.rotation_at(instant) @ sgp4lib.TEME.rotation_at(instant).T)
