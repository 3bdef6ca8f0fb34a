"""A scenario: the constellation, the users and the radio. The defaults are the paper's."""

import warnings
from math import log10, pi
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import (
    SerializationInfo,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from orbitbf.errors import InputError
from orbitbf.files.documents import read_settings
from orbitbf.model.limits import LEAST_FLUX, MOST_FLUX
from orbitbf.settings.base import canonical, setting
from orbitbf.settings.options import Options
from orbitbf.settings.presets import PRESET_SETTINGS, PRESETS, PresetName
from orbitbf.settings.values import (
    LEAST_KM,
    MOST_KM,
    ArrayShape,
    Country,
    Encoding,
    FluxMask,
    LatLon,
    SatelliteCount,
    Time,
    WalkerShells,
    Words,
)

FILE_SETTINGS = ("orbits", "users_file", "links", "channel", "protect")
_LEAST_DBM, _MOST_DBM = -50, 120
_FOR_WHOLE_SKY = {"scheme": "peer", "interference": "asynchronous", "subbands": 1}


class Scenario(Options):
    """Every setting of a run: the satellites, the users, the radio and the scheme.

    Each is a keyword here, a key of a scenario file and a flag, with its unit in its name. The
    defaults are the paper's. A scenario is frozen, and a bad value raises `InputError` at once.

    Examples:
        >>> import orbitbf
        >>> scenario = orbitbf.Scenario(sats=8, array="8x8", power_dbm=45)
        >>> scenario.antennas, scenario.replace(users=4).users
        (64, 4)
    """

    sats: SatelliteCount = setting(4, "System", "a whole number from 1 to 100000, or all")
    """Satellites that cooperate, or all of a constellation."""
    users: int = setting(16, "System", ge=1, le=100_000)
    """Users on the ground."""
    rf_chains: int = setting(8, "System", ge=1, le=2**20)
    """Most users that a satellite serves."""
    array: ArrayShape = setting((16, 16), "System", "ROWSxCOLUMNS, each from 1 to 1024")
    """Antennas per satellite."""
    power_dbm: float = setting(50.0, "System", ge=_LEAST_DBM, le=_MOST_DBM)
    """Power per satellite."""
    extra_loss_db: float = setting(0.0, "Radio", ge=-60, le=100)
    """Added to every link's loss."""
    subbands: int | None = setting(None, "System", ge=1, le=2**16)
    """Beamformers across the band. Default: one per subcarrier."""
    group_km: float = setting(0.0, "Ground", ge=0, le=1000)
    """Treat users this near each other as one."""
    position_error_m: float = setting(0.0, "Ground", ge=0, le=10**6)
    """How far off each user's reported position is."""
    position_error_mode: Literal["analog", "all"] = setting("analog", "Ground")
    """That error misaims the analog beams, or misleads the whole design."""

    preset: PresetName = setting("paper", "Radio")
    """The paper's radio, or one of 3GPP TR 38.821. Other settings override it."""
    carrier_ghz: float = setting(12.7, "Radio", ge=1, le=100)
    """The lowest subcarrier."""
    subcarriers: int = setting(1024, "Radio", ge=1, le=2**16)
    """Subcarriers in the band."""
    spacing_khz: float = setting(120.0, "Radio", ge=0.001, le=10**4)
    """Between subcarriers."""
    noise_dbm_hz: float = setting(-173.855, "Radio", ge=-200, le=-100)
    """Thermal noise density."""
    noise_figure_db: float = setting(10.0, "Radio", ge=0, le=50)
    """Of the users' receivers."""
    element_gain_dbi: float = setting(10 * log10(3 / (4 * pi)), "Radio", ge=-30, le=60)
    """Of each satellite antenna, at nadir."""
    user_gain_dbi: float = setting(0.0, "Radio", ge=-30, le=70)
    """Of each terminal, toward every satellite."""
    scintillation_db: float | None = setting(None, "Radio", ge=0, le=50)
    """On every link. Default: the troposphere's, by elevation."""
    availability: float | None = setting(None, "Radio", ge=95, le=99.999)
    """Add the rain that is not exceeded for this % of a year."""
    polarization_deg: float = setting(45.0, "Radio", ge=0, le=90)
    """Tilt from the horizontal, for rain. 45 is circular too."""
    rician_min_db: float = setting(15.0, "Radio", ge=-30, le=100)
    """The least Rician factor."""
    rician_max_db: float = setting(20.0, "Radio", ge=-30, le=100)
    """The greatest Rician factor."""

    altitude_km: float = setting(500.0, "Sky", ge=LEAST_KM, le=MOST_KM)
    """Of random or Walker satellites."""
    orbits: Path | None = setting(None, "Sky", "a file")
    """Real satellites, as TLE or OMM."""
    name: str | None = setting(None, "Sky", "text")
    """Keep orbits whose name holds this text."""
    walker: WalkerShells | None = setting(
        None,
        "Sky",
        "INCLINATION:TOTAL/PLANES/PHASING such as 53:1584/72/17, with PLANES dividing TOTAL "
        f"and PHASING below PLANES; @KM from {LEAST_KM} to {MOST_KM} may follow, and several "
        "shells may have 100000 satellites in all",
    )
    """A Walker shell, with its altitude in km after @. Repeat it for several."""
    walker_pattern: Literal["delta", "star"] = setting("delta", "Sky")
    """Planes spread over 360° or 180°."""
    time: Time | None = setting(None, "Sky", "a time such as 2026-05-30T12:00Z")
    """Default: the median epoch."""
    time_window_s: float = setting(0.0, "Sky", ge=0, le=10**7)
    """Each seed takes a random instant this long after the time."""
    min_elevation: float = setting(25.0, "Sky", ge=0, le=90)
    """Degrees above which an orbiting satellite is seen."""

    cities: int | None = setting(None, "Ground", ge=1, le=10**9)
    """The users are this many of the largest places."""
    country: Country | None = setting(None, "Ground", "two letters of ISO 3166, such as DE")
    """Take those places from one country."""
    users_file: Path | None = setting(None, "Ground", "a file")
    """Real places: CSV, Excel, GeoJSON or KML."""
    columns: Words | None = setting(None, "Ground", "names such as -,name,lat,lon")
    """That table's columns, with - to skip one."""
    encoding: Encoding | None = setting(
        None, "Ground", "the name of an encoding, such as gbk, cp1251 or shift-jis"
    )
    """Of the text files read. Default: Unicode, or a guess."""
    center: LatLon | None = setting(None, "Ground", "LAT,LON in degrees, such as 41.88,-87.63")
    """The middle of the area."""
    radius_km: float = setting(200.0, "Ground", ge=0, le=5000)
    """The radius of the area."""

    flux_mask: FluxMask | None = setting(
        None,
        "Limits",
        f"itu, or LOW,HIGH in dBW/m²/MHz as in -124,-114, rising from {LEAST_FLUX} to {MOST_FLUX}",
    )
    """Each satellite's limit in dBW/m²/MHz: the ITU's, or a low and a high value."""
    protect: Path | None = setting(None, "Limits", "a file")
    """Sites, each with a limit on the flux of all satellites."""
    protect_limit: float | None = setting(None, "Limits", ge=LEAST_FLUX, le=MOST_FLUX)
    """In dBW/m²/MHz, for sites that have none."""

    @classmethod
    def from_file(cls, path: str | Path, /, **changes: Any) -> Self:
        """Read a TOML scenario. Its paths are relative to it, and `changes` override it."""
        values = canonical(read_settings(Path(path)))
        if not values:
            warnings.warn(f"{path} sets nothing, so the defaults hold", stacklevel=2)
        # The file may itself be in the encoding that it names.
        if encoding := (values | canonical(changes)).get("encoding"):
            values = canonical(read_settings(Path(path), cls(encoding=encoding).encoding))
        for name in FILE_SETTINGS:
            if isinstance(values.get(name), str):
                values[name] = Path(path).parent / values[name]
        return cls(**values | canonical(changes))

    @property
    def whole_sky(self) -> bool:
        """True if `sats` is `all`, so that each satellite has only some of the users in view."""
        return self.sats == "all"

    @property
    def antennas(self) -> int:
        """The number of antennas on each satellite: the rows of `array` times its columns."""
        return self.array[0] * self.array[1]

    def replace(self, **changes: Any) -> Self:
        """Return a validated copy with some settings changed.

        A result's stored scenario lists all of its preset's values. Those that equal the preset's
        count as not given, so they change with the preset, and the power with the RF chains and the
        band.
        """
        given, changes = self.given(), canonical(changes)
        if ("preset" in changes or self.preset in PRESETS) and given.keys() >= {*PRESET_SETTINGS}:
            given = {k: v for k, v in given.items() if k not in PRESET_SETTINGS or self.changed(k)}
        return type(self)(**given | changes)

    def _default(self, name: str) -> Any:
        if self.whole_sky and name in _FOR_WHOLE_SKY:
            return _FOR_WHOLE_SKY[name]
        if name == "subbands" and (self.flux_mask or self.protect):
            return 1
        preset = PRESETS.get(self.preset)
        if preset is None or name not in PRESET_SETTINGS:
            return super()._default(name)
        if name == "power_dbm":
            return preset.power_dbm(self.rf_chains, self.subcarriers * self.spacing_khz / 1e3)
        return preset.values()[name]

    @model_validator(mode="after")
    def _fill_defaults(self) -> Self:
        """Fill in the defaults that depend on other settings, without marking them as given."""
        for name in (*_FOR_WHOLE_SKY, *PRESET_SETTINGS):  # The power follows from the band.
            if name not in self.model_fields_set:
                vars(self)[name] = self._default(name)
        if not _LEAST_DBM <= self.power_dbm <= _MOST_DBM:
            raise InputError(
                f"preset = {self.preset} gives this band and these RF chains {self.power_dbm:g} "
                f"dBm; give power_dbm, from {_LEAST_DBM} to {_MOST_DBM}"
            )
        return self

    @model_serializer(mode="wrap")
    def _with_overrides(self, dump: SerializerFunctionWrapHandler, info: SerializationInfo) -> Any:
        """Serialise the settings. If defaults are omitted, still keep any that overrides a preset.

        An override may equal the paper's default, and would be lost. Overrides are also kept in
        output that leaves the preset out, as a sweep over presets does.
        """
        values, left_out = dump(self), info.exclude or ()
        if not info.exclude_defaults or not (self.preset in PRESETS or "preset" in left_out):
            return values
        names = {name for name in PRESET_SETTINGS if name in (info.include or PRESET_SETTINGS)}
        overrides = {name for name in names & self.model_fields_set if name not in left_out}
        kept = {name: value for name, value in values.items() if name not in names}
        return kept | self.model_dump(mode=info.mode, include=overrides)

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        for name, limit, what in (
            ("rf_chains", self.antennas, "the number of antennas"),
            ("subbands", self.subcarriers, "the number of subcarriers"),
            ("rician_min_db", self.rician_max_db, "rician_max_db"),
        ):
            value = getattr(self, name)
            if value is not None and value > limit and not self.channel:
                raise InputError(f"{name} = {value}: must be at most {what}, {limit}")
        if self.orbits and self.walker:
            raise InputError("orbits and walker both give the satellites; keep one")
        if self.users_file and (self.cities or self.country):
            raise InputError("users_file and cities or country both give the users; keep one")
        return self


def source_of_places(scenario: Scenario) -> str:
    """Return words for errors that name the users' file or cities, or "" for random users."""
    given = (name for name in ("cities", "country") if getattr(scenario, name))
    return str(scenario.users_file or ", ".join(f"{n} = {getattr(scenario, n)}" for n in given))


Scenario.__doc__ = f"{Scenario.__doc__}\n    Settings, with their defaults:\n" + "".join(
    f"        {name} = {field.default!r}: {field.description}\n"
    for name, field in Scenario.model_fields.items()
)
