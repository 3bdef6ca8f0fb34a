"""Settings that have structure, parsed from the text that a flag or a file gives."""

import codecs
import re
from datetime import UTC, date, datetime, time
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, StringConstraints

from orbitbf.model.limits import LEAST_FLUX, MOST_FLUX

LEAST_KM, MOST_KM = 160, 40_000
"""The lowest and highest altitudes allowed for random and Walker satellites."""


class Walker(NamedTuple):
    """A Walker constellation i:t/p/f: t satellites in p planes at inclination i, with phasing f."""

    inclination_deg: float
    total: int
    planes: int
    phasing: int


class Shell(NamedTuple):
    """One shell of a Walker constellation. An altitude of None means the scenario's."""

    inclination_deg: float
    total: int
    planes: int
    phasing: int
    altitude_km: float | None = None

    def __str__(self) -> str:
        altitude = "" if self.altitude_km is None else f"@{self.altitude_km:.15g}"
        return f"{self.inclination_deg:.15g}:{self.total}/{self.planes}/{self.phasing}{altitude}"


class Failure(NamedTuple):
    """A process to kill as an iteration starts: a satellite, `coordinator` or `central`."""

    target: str
    iteration: Annotated[int, Field(ge=0)]


def _split(separators: str) -> BeforeValidator:
    def split(value: Any) -> Any:
        if isinstance(value, str):
            return [part.strip() for part in re.split(separators, value.strip())]
        return value.tolist() if hasattr(value, "tolist") else value

    return BeforeValidator(split)


def _parse_shells(value: Any) -> Any:
    """Split the setting `walker`, such as `53:1584/72/1@550`, into the values of each shell."""
    value = value.tolist() if hasattr(value, "tolist") else value
    shells = value.split(",") if isinstance(value, str) else value
    is_list = isinstance(shells, list | tuple) and shells
    if not (is_list and (isinstance(shells[0], list | tuple) or "/" in str(shells[0]))):
        shells = [value]
    return [_shell_fields(shell) if isinstance(shell, str) else shell for shell in shells]


def _shell_fields(text: str) -> list[str]:
    pattern, *altitude = text.split("@")
    if len(fields := re.split("[:/]", pattern)) != len(Walker._fields):
        raise ValueError("not a Walker pattern")
    return [field.strip() for field in fields + altitude]


def _check_shells(shells: tuple[Shell, ...]) -> Walker | tuple[Shell, ...]:
    """Refuse impossible shells, and return them. A lone one with no altitude becomes a `Walker`."""
    few = sum(shell.total for shell in shells) <= 100_000
    for inclination, total, planes, phasing, altitude_km in shells:
        valid = 0 <= inclination <= 180 and 0 <= phasing < planes <= total and not total % planes
        if not (few and valid and (altitude_km is None or LEAST_KM <= altitude_km <= MOST_KM)):
            raise ValueError("not a Walker pattern")
    return Walker(*shells[0][:4]) if len(shells) == 1 and not shells[0].altitude_km else shells


def shells_of(walker: Walker | tuple[Shell, ...] | None) -> tuple[Shell, ...]:
    """Return the shells of the setting `walker`, in whichever form it has."""
    return (Shell(*walker),) if isinstance(walker, Walker) else walker or ()


def _parse_failures(value: Any) -> Any:
    entries = value.split(",") if isinstance(value, str) else value
    if not isinstance(entries, list | tuple):
        return value
    return [entry.strip().rsplit("@", 1) if isinstance(entry, str) else entry for entry in entries]


def _parse_mask(value: Any) -> Any:
    if isinstance(value, str):
        text = value.strip().lower().replace("\N{MINUS SIGN}", "-")
        return text if text == "itu" else [part.strip() for part in text.split(",")]
    return value.tolist() if hasattr(value, "tolist") else value


def _check_rising(mask: tuple[float, float]) -> tuple[float, float]:
    if mask[0] > mask[1]:
        raise ValueError("the low value is over the high one")
    return mask


def _check_encoding(name: str) -> str:
    try:
        "a".encode(name)  # Unlike a look-up, this refuses codecs that are not for text.
    except LookupError:
        raise ValueError("not an encoding") from None
    return codecs.lookup(name).name


def parse_time(value: Any) -> datetime:
    """Read an ISO 8601 time. One with no zone is UTC."""
    if isinstance(value, str):
        value = datetime.fromisoformat(value.strip().upper().removesuffix("UTC").strip())
    elif type(value) is date:
        value = datetime.combine(value, time())
    if not isinstance(value, datetime) or not 1957 <= value.year <= 2200:
        raise ValueError("not a time in the space age")
    return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


_Side = Annotated[int, Field(ge=1, le=1024)]
_Latitude = Annotated[float, Field(ge=-90, le=90)]
_Longitude = Annotated[float, Field(ge=-180, le=360)]
_Flux = Annotated[float, Field(ge=LEAST_FLUX, le=MOST_FLUX)]

SatelliteCount = Annotated[
    Annotated[int, Field(ge=1, le=100_000)] | Literal["all"],
    BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value),
]
ArrayShape = Annotated[
    tuple[_Side, _Side],
    _split("[xX×]"),
    PlainSerializer(lambda s: f"{s[0]}x{s[1]}", str, when_used="json"),
]
LatLon = Annotated[tuple[_Latitude, _Longitude], _split(",")]
FluxMask = Annotated[
    Literal["itu"] | Annotated[tuple[_Flux, _Flux], AfterValidator(_check_rising)],
    BeforeValidator(_parse_mask),
]
Weights = Annotated[tuple[Annotated[float, Field(ge=0, le=1e12)], ...], _split(",")]
Words = Annotated[tuple[str, ...], _split(",")]
Encoding = Annotated[str, AfterValidator(_check_encoding)]
Country = Annotated[
    str, StringConstraints(strip_whitespace=True, to_upper=True, pattern=r"^\s*[A-Za-z]{2}\s*$")
]
Time = Annotated[datetime, BeforeValidator(parse_time)]
WalkerShells = Annotated[
    Walker | tuple[Shell, ...],
    BeforeValidator(_parse_shells),
    AfterValidator(_check_shells),
    PlainSerializer(lambda w: w if isinstance(w, Walker) else [*map(str, w)], when_used="json"),
]
Failures = Annotated[tuple[Failure, ...], BeforeValidator(_parse_failures)]
