"""A problem given as channel statistics, from a ray tracer say, in place of a geometry."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from orbitbf.arrays import Complex, Mask, Real, power
from orbitbf.errors import Caveat, InputError
from orbitbf.files.arrays import ArrayFile, write_arrays
from orbitbf.model.band import Band
from orbitbf.model.channel import GivenChannels
from orbitbf.model.links import LinkSet, Tabled

# Beyond this the noise is lost in the rounding of the signal, and the bound means nothing.
_GREATEST_SNR = 1e15
# The strongest link of a satellite system lies well within these.
_PLAUSIBLE_SNR_DB = (-50, 70)
# From the Earth's centre: the surface at a pole, and beyond the highest orbits for communication.
_PLAUSIBLE_RADIUS_KM = (6350, 60_000)
# Less is kT of one hertz or so. More is no receiver's noise, so the units are normalised ones.
_PHYSICAL_NOISE_W = (1e-19, 1e-6)
# The shapes that each argument may have. The schedule comes first, since it has only one.
_SHAPES = {
    "schedule": ("SU",),
    "steering": ("SUN", "BSUN"),
    "path_gain": ("SU", "BSU"),
    "rician_factor": ("SU",),
    "power_w": ("",),
    "noise_w": ("",),
    "bandwidth_hz": ("",),
    "analog": ("SNT",),
    "subcarrier_gain": ("K",),
    "satellite_position_m": ("S3",),
}
_OPTIONAL = ("analog", "subcarrier_gain", "satellite_position_m")


@dataclass(frozen=True, kw_only=True, eq=False)
class ChannelStatistics:
    """The arrays of a `Problem`, which describes them, checked and read-only."""

    steering: Complex
    path_gain: Real
    rician_factor: Real
    schedule: Mask
    power_w: float
    noise_w: float
    bandwidth_hz: float
    analog: Complex | None = None
    subcarrier_gain: Real | None = None
    satellite_position_m: Real | None = None

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read the arguments by name from a `.npz` or `.mat` file. This never runs code from it."""
        file = ArrayFile(Path(path), list(_SHAPES), "a channel")
        file.require([name for name in _SHAPES if name not in _OPTIONAL])
        arguments = {name: file.restored(name, *_SHAPES[name]) for name in _SHAPES if name in file}
        try:
            return cls(**arguments)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def save(self, path: str | Path) -> None:
        """Write a `.npz` or `.mat` file. An existing one is replaced only by a complete one."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        # With the required arguments last, a file that is cut short always lacks one.
        write_arrays(Path(path), dict(reversed(given.items())))

    def __post_init__(self) -> None:
        steering = self._numbers("steering", "iufc").astype(complex)
        if steering.ndim not in (3, 4) or 0 in steering.shape:
            raise InputError(
                f"steering has shape {steering.shape}: must be (satellites, users, antennas), "
                "or have an axis of subbands before those"
            )
        self._keep("steering", steering, np.isfinite(steering), "finite")
        links, gain = steering.shape[-3:-1], self._numbers("path_gain", "iuf")
        subbands = max(1, len(gain)) if gain.ndim == 3 else 1
        subbands = len(steering) if steering.ndim == 4 and len(steering) > 1 else subbands
        shapes = links, (subbands, *links), (1, *links)
        gain = self._numbers("path_gain", "iuf", *shapes).astype(float)
        self._keep("path_gain", gain, np.isfinite(gain) & (gain >= 0), "linear, finite and ≥ 0")
        factor = self._numbers("rician_factor", "iuf", links).astype(float)
        self._keep("rician_factor", factor, factor >= 0, "linear and ≥ 0")
        schedule = self._numbers("schedule", "biuf", links)
        self._keep("schedule", schedule.astype(bool), np.isin(schedule, (0, 1)), "true or false")
        for name in ("power_w", "noise_w", "bandwidth_hz"):
            value = float(self._numbers(name, "iuf", ()))
            if not 0 < value < np.inf:
                raise InputError(f"{name} = {value}: must be positive and finite")
            object.__setattr__(self, name, value)
        self._check_optional(subbands)
        with np.errstate(over="ignore", invalid="ignore"):
            snr = _greatest_snr(self)
        if not snr < _GREATEST_SNR:
            raise InputError(
                f"a link's SNR is {snr:.3g}: must be under {_GREATEST_SNR:g}; "
                "path_gain is a linear gain, not a loss, and power_w and noise_w are in watts"
            )

    def _check_optional(self, subbands: int) -> None:
        sats, _, antennas = self.steering.shape[-3:]
        if self.analog is not None:
            given = self._numbers("analog", "iufc").shape[2:3]
            chains = max([int(self.schedule.sum(1).max()), *given])
            analog = self._numbers("analog", "iufc", (sats, antennas, chains)).astype(complex)
            self._keep("analog", analog, np.isfinite(analog), "finite")
        if self.subcarrier_gain is not None:
            count = max(subbands, self._numbers("subcarrier_gain", "iuf").size)
            gain = self._numbers("subcarrier_gain", "iuf", (count,)).astype(float)
            self._keep("subcarrier_gain", gain, np.isfinite(gain) & (gain >= 0), "finite and ≥ 0")
        if self.satellite_position_m is not None:
            position_m = self._numbers("satellite_position_m", "iuf", (sats, 3)).astype(float)
            self._keep("satellite_position_m", position_m, np.isfinite(position_m), "finite")

    def _numbers(self, name: str, kinds: str, *shapes: tuple[int, ...]) -> NDArray[Any]:
        try:
            values = np.asarray(getattr(self, name))
        except ValueError:
            raise InputError(f"{name} is ragged: its rows must be equally long") from None
        if values.dtype.kind not in kinds:
            wanted = "numbers" if "c" in kinds else "real numbers"
            raise InputError(f"{name} holds {values.dtype}: must hold {wanted}")
        if values.size == 0 and name in _OPTIONAL:
            raise InputError(f"{name} is empty; leave it out")
        if shapes and values.shape not in shapes:
            wanted = " or ".join(map(str, shapes[:2])) + ", to go with steering"
            wanted = wanted if shapes[0] else "one number"
            raise InputError(f"{name} has shape {values.shape}: must be {wanted}")
        return values

    def _keep(self, name: str, values: NDArray[Any], valid: Mask, wanted: str) -> None:
        if not valid.all():
            where = np.argwhere(~valid)[0].tolist()
            given = np.asarray(getattr(self, name))[tuple(where)]
            raise InputError(f"{name}{where} = {given}: must be {wanted}")
        values = np.ascontiguousarray(values)  # MATLAB's arrays come in column order.
        values.flags.writeable = False
        object.__setattr__(self, name, values)


def _greatest_snr(problem: ChannelStatistics) -> float:
    """Return the SNR of the strongest link, if it had all of its satellite's power."""
    gain = problem.path_gain * power(problem.steering).sum(-1)
    return float(gain.max() * problem.power_w / problem.noise_w)


def implausible(problem: ChannelStatistics) -> Iterator[Caveat]:
    """Yield a warning for each quantity whose value suggests that it is in the wrong unit.

    Normalised units, as with a noise of 1, are fine. So is a bandwidth of 1, for bit/s/Hz.
    """
    for name, doubt in _doubts(problem):
        yield Caveat("implausible", f"{name} {doubt}", name)


def _doubts(problem: ChannelStatistics) -> Iterator[tuple[str, str]]:
    if problem.satellite_position_m is not None:
        radius_km = np.linalg.norm(problem.satellite_position_m, axis=1) / 1e3
        for index in np.flatnonzero(radius_km != radius_km.clip(*_PLAUSIBLE_RADIUS_KM))[:1]:
            found = f"puts satellite {index} {radius_km[index]:,.1f} km from the Earth's centre"
            harm = "so latency and the default links may be wrong"
            remedy = "give Earth-fixed x, y, z in metres, not kilometres or latitude and longitude"
            yield "satellite_position_m", f"{found}, {harm}; {remedy}"
    snr_db, (low, high) = 10 * np.log10(_greatest_snr(problem) or 1e-300), _PLAUSIBLE_SNR_DB
    if not low <= snr_db <= high:
        remedy = "it is a linear gain of power, and power_w and noise_w are watts per subcarrier"
        yield "path_gain", f"gives the strongest link an SNR of {snr_db:.0f} dB; {remedy}"
    if problem.noise_w < _PHYSICAL_NOISE_W[0]:
        yield "noise_w", f"= {problem.noise_w:g} looks like W/Hz; give watts per subcarrier"
    is_physical, width_hz = problem.noise_w < _PHYSICAL_NOISE_W[1], problem.bandwidth_hz
    if is_physical and width_hz != 1 and not 1e3 < width_hz < 1e11:
        yield "bandwidth_hz", f"= {width_hz:g} is no satellite's band; give it in Hz"
    mean = 1 if problem.subcarrier_gain is None else problem.subcarrier_gain.mean()
    if not 0.1 < mean < 10:
        yield "subcarrier_gain", f"has a mean of {mean:.3g}; it is linear, relative to path_gain"


def band_of(problem: ChannelStatistics) -> Band:
    links = problem.schedule.size
    subbands = max(problem.path_gain.size, problem.steering[..., 0].size) // links
    return Band.given(problem.bandwidth_hz, subbands, problem.subcarrier_gain)


def channels_of(problem: ChannelStatistics) -> GivenChannels:
    steering, subbands = problem.steering, band_of(problem).subbands
    links = LinkSet.every(problem.schedule.shape)
    gain = np.broadcast_to(problem.path_gain, (subbands, *links.shape)).reshape(subbands, -1)
    return GivenChannels(
        steering[0] if steering.ndim == 4 and len(steering) == 1 else steering,
        Tabled(links, gain),
        Tabled(links, problem.rician_factor.ravel()),
        problem.power_w / problem.noise_w,
        None if problem.analog is None else (LinkSet.of_mask(problem.schedule), problem.analog),
    )
