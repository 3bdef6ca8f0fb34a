"""One satellite's orbital elements at one epoch, and Julian dates."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from math import pi, radians

from sgp4.api import WGS72, Satrec

UNNUMBERED = 10**10
"""Element sets with no catalogue number get one from here up, which no catalogue uses."""

# Ephemeris types up to 3 all stand on SGP4 elements. 4 is SGP4-XP, and 6 is numerical.
SGP4_TYPES = range(4)

_SGP4_ORIGIN = datetime(1949, 12, 31, tzinfo=UTC)
_SGP4_ORIGIN_JD = 2_433_281.5


@dataclass(frozen=True, slots=True)
class Orbit:
    """A satellite's orbital elements. `number` is its catalogue number, made unique if shared."""

    name: str
    number: int  # SGP4's own field cannot hold nine digits.
    model: Satrec

    @property
    def epoch_jd(self) -> float:
        return float(self.model.jdsatepoch + self.model.jdsatepochF)


def julian_date(time: datetime) -> tuple[float, float]:
    """Return a Julian date's whole and fractional part, which together keep microseconds."""
    days, rest = divmod(time - _SGP4_ORIGIN, timedelta(days=1))
    return _SGP4_ORIGIN_JD + days, rest / timedelta(days=1)


def from_julian_date(jd: float) -> datetime:
    """Return the time of a Julian date, to the nearest second."""
    return _SGP4_ORIGIN + timedelta(seconds=round((jd - _SGP4_ORIGIN_JD) * 86_400))


def sgp4_model(
    epoch: datetime,
    *,
    revolutions_per_day: float,
    inclination_deg: float,
    node_deg: float,
    anomaly_deg: float,
    eccentricity: float = 0.0,
    perigee_deg: float = 0.0,
    drag: float = 0.0,
) -> Satrec:
    """Return an SGP4 propagator for mean elements. It needs no derivatives of the mean motion."""
    model = Satrec()
    model.sgp4init(
        WGS72,
        "i",
        0,
        (epoch - _SGP4_ORIGIN) / timedelta(days=1),
        drag,
        0.0,
        0.0,
        eccentricity,
        radians(perigee_deg),
        radians(inclination_deg),
        radians(anomaly_deg),
        revolutions_per_day * pi / 720,
        radians(node_deg),
    )
    return model
