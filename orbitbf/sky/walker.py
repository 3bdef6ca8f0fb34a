"""Walker constellations, for people with no orbit file."""

from collections.abc import Sequence
from datetime import UTC, datetime
from math import pi, sqrt

from sgp4.earth_gravity import wgs72

from orbitbf.settings.values import Shell
from orbitbf.sky.elements import Orbit, sgp4_model

EPOCH = datetime(2026, 1, 1, tzinfo=UTC)
# No multiple of this angle is a whole share of a turn, so no two shells have a plane in common.
_GOLDEN_ANGLE_DEG = 180 * (3 - sqrt(5))


def walker_orbits(shells: Sequence[Shell], altitude_km: float, spread_deg: float) -> list[Orbit]:
    """Return circular orbits with no drag, ordered by shell, plane and place in the plane.

    At `EPOCH` the first satellite is at its ascending node. Each further shell is turned by 137.5°
    in right ascension and along its orbits, or all would start above one spot.
    """
    orbits: list[Orbit] = []
    for index, shell in enumerate(shells):
        per_plane, turn_deg = shell.total // shell.planes, index * _GOLDEN_ANGLE_DEG
        radius_km = wgs72.radiusearthkm + (shell.altitude_km or altitude_km)
        prefix = f"walker-{index}" if len(shells) > 1 else "walker"
        for number in range(shell.total):
            plane, slot = divmod(number, per_plane)
            anomaly_deg = 360 * (slot / per_plane + shell.phasing * plane / shell.total)
            model = sgp4_model(
                EPOCH,
                revolutions_per_day=sqrt(wgs72.mu / radius_km**3) * 86_400 / (2 * pi),
                inclination_deg=shell.inclination_deg,
                node_deg=(spread_deg * plane / shell.planes + turn_deg) % 360,
                anomaly_deg=(anomaly_deg + turn_deg) % 360,
            )
            orbits.append(Orbit(f"{prefix}-{plane}-{slot}", len(orbits), model))
    return orbits
