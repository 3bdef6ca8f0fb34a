"""A problem given as channel statistics, from a ray tracer say, in place of a geometry."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orbitbf.arrays import Complex, Mask, Real
from orbitbf.errors import InputError
from orbitbf.model.antenna import analog_beams
from orbitbf.model.channel import Channel

# Beyond this the noise is lost in the rounding of the signal, and the bound means nothing.
_GREATEST_SNR = 1e15


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """The statistics of the channels h[s, u] = α[s, u] · steering[s, u], flat over the band.

    Args:
        steering: (S, U, N), with the element's gain.
        path_gain: (S, U), the mean of |α|², linear.
        rician_factor: (S, U), linear. Infinity is pure line of sight.
        schedule: (S, U), true where the satellite serves the user.
        power_w: Each satellite's power per subcarrier.
        noise_w: The noise power per subcarrier.
        bandwidth_hz: The width of the whole band.
    """

    steering: Complex
    path_gain: Real
    rician_factor: Real
    schedule: Mask
    power_w: float
    noise_w: float
    bandwidth_hz: float

    def __post_init__(self) -> None:
        steering = self._numbers("steering", "iufc").astype(complex)
        if steering.ndim != 3 or 0 in steering.shape:
            raise InputError(
                f"steering has shape {steering.shape}: must be (satellites, users, antennas)"
            )
        self._keep("steering", steering, np.isfinite(steering), "finite")
        links = steering.shape[:2]
        gain = self._numbers("path_gain", "iuf", links).astype(float)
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
        with np.errstate(over="ignore", invalid="ignore"):
            snr = (gain * (abs(steering) ** 2).sum(-1)).max() * self.power_w / self.noise_w
        if not snr < _GREATEST_SNR:
            raise InputError(
                f"a link's SNR is {snr:.3g}: must be under {_GREATEST_SNR:g}; "
                "path_gain is a linear gain, not a loss, and power_w and noise_w are in watts"
            )

    def _numbers(self, name: str, kinds: str, shape: tuple[int, ...] | None = None) -> NDArray[Any]:
        try:
            values = np.asarray(getattr(self, name))
        except ValueError:
            raise InputError(f"{name} is ragged: its rows must be equally long") from None
        if values.dtype.kind not in kinds:
            wanted = "numbers" if "c" in kinds else "real numbers"
            raise InputError(f"{name} holds {values.dtype}: must hold {wanted}")
        if shape is not None and values.shape != shape:
            wanted = f"{shape}, the satellites and users of steering" if shape else "one number"
            raise InputError(f"{name} has shape {values.shape}: must be {wanted}")
        return values

    def _keep(self, name: str, values: NDArray[Any], valid: Mask, wanted: str) -> None:
        if not valid.all():
            where = np.argwhere(~valid)[0].tolist()
            given = np.asarray(getattr(self, name))[tuple(where)]
            raise InputError(f"{name}{where} = {given}: must be {wanted}")
        values.flags.writeable = False
        object.__setattr__(self, name, values)


def channels_of(problem: Problem, schedule: Mask) -> list[Channel]:
    """Cut a problem into what each satellite knows."""
    return [
        Channel(
            steering=problem.steering[index],
            analog=analog_beams(problem.steering[index, served]),
            path_gain=problem.path_gain[None, index],
            rician_factor=problem.rician_factor[index],
            served=np.flatnonzero(served),
            power_over_noise=problem.power_w / problem.noise_w,
        )
        for index, served in enumerate(schedule)
    ]
