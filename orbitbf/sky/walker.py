"""Walker constellations, for people with no orbit file."""

from datetime import UTC, datetime
from math import pi, sqrt

from sgp4.earth_gravity import wgs72

from orbitbf.settings.values import Walker
from orbitbf.sky.elements import Orbit, sgp4_model

EPOCH = datetime(2026, 1, 1, tzinfo=UTC)


def walker_orbits(walker: Walker, altitude_km: float, node_spread_deg: float) -> list[Orbit]:
    """Circular orbits with no drag. At `EPOCH` the first satellite is at its ascending node."""
    per_plane = walker.total // walker.planes
    radians_per_s = sqrt(wgs72.mu / (wgs72.radiusearthkm + altitude_km) ** 3)
    orbits = []
    for number in range(walker.total):
        plane, slot = divmod(number, per_plane)
        model = sgp4_model(
            EPOCH,
            revolutions_per_day=radians_per_s * 86_400 / (2 * pi),
            inclination_deg=walker.inclination_deg,
            node_deg=node_spread_deg * plane / walker.planes,
            anomaly_deg=360 * (slot / per_plane + walker.phasing * plane / walker.total) % 360,
        )
        orbits.append(Orbit(f"walker-{plane}-{slot}", number, model))
    return orbits
