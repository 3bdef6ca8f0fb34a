"""The way from each beam to each user, from a result's arrays alone."""

from dataclasses import dataclass

import numpy as np

from orbitbf.arrays import Complex, Indices, Mask, Real, unit
from orbitbf.model.antenna import element_gain, steering
from orbitbf.model.band import Band
from orbitbf.model.channel import scattered_share
from orbitbf.model.earth import LIGHT_M_S
from orbitbf.planning.downlinks import radio_of
from orbitbf.results.solution import Solution
from orbitbf.results.waveform.plan import PREFIX_SHARE
from orbitbf.settings.scenario import Scenario

_GM_M3_S2 = 3.986004418e14
_EARTH_SPIN_RAD_S = (0, 0, 7.292115e-5)
# The other settings may name a plug-in that is not loaded.
_RADIO = (
    *("array", "rf_chains", "element_gain_dbi", "noise_dbm_hz", "noise_figure_db"),
    *("carrier_ghz", "spacing_khz", "subcarriers"),
)


@dataclass(frozen=True)
class Paths:
    """The channels to the U users who have a stream. Arrays are (S, U) unless stated."""

    users: Indices
    """(U,): their numbers in the result. Stream l is for the l-th of them."""
    band: Band
    centre_hz: float
    response: Complex
    """(S, U, T): each analog beam toward each user, with the element's gain."""
    amplitude: Real
    """(S, U, B): the root of the path gain over the noise."""
    digital: Complex
    """(B, S, T, all users): the result's digital precoders."""
    sending: Mask
    unlocked: Mask
    """True where the satellite is not the user's phase reference."""
    rician_factor: Real
    phase_error_rad: Real
    delay_s: Real
    doppler_hz: Real

    @classmethod
    def of(cls, result: Solution) -> "Paths":
        """Return the gains, delays and Doppler shifts from a result's satellites to its users."""
        stored, axes = result.summary["scenario"], np.asarray(result.array_axes)
        settings = {name: stored[name] for name in _RADIO if name in stored}
        band, power_w, radio = radio_of(Scenario(**settings, subbands=len(result.digital)))
        sending = np.asarray(result.digital.any(axis=(0, 2)))
        users = np.flatnonzero(sending.any(axis=0))
        position_m = np.asarray(result.satellite_position_m)
        offset_m = np.asarray(result.user_position_m)[users] - position_m[:, None]
        direction = unit(offset_m) @ axes.swapaxes(1, 2)
        element = np.array([element_gain(toward, radio.element_gain_dbi) for toward in direction])
        pairs = zip(direction, result.analog, strict=True)
        beams = [steering(toward, radio.array) @ analog for toward, analog in pairs]
        snr = np.moveaxis(result.path_gain[..., users], 0, -1) * radio.power_over_noise / power_w

        velocity = axes[:, 1] * np.sqrt(_GM_M3_S2 / np.linalg.norm(position_m, axis=1))[:, None]
        if stored.get("orbits") or stored.get("walker"):  # Their axes follow the inertial velocity.
            velocity -= np.cross(_EARTH_SPIN_RAD_S, position_m)
        centre_hz = float(np.mean(np.asarray(result.frequency_hz)[band.subband]))

        factor, error_rad = result.rician_factor[:, users], result.phase_error_rad
        strength = snr.mean(axis=2) * element**2 * (1 - scattered_share(factor))
        serving = result.schedule[:, users] & sending.any(axis=1, keepdims=True)
        reference = np.where(serving, strength, -1).argmax(axis=0)
        return cls(
            users=users,
            band=band,
            centre_hz=centre_hz,
            response=element[..., None] * np.array(beams),
            amplitude=np.sqrt(snr),
            digital=result.digital,
            sending=sending[:, users],
            unlocked=np.arange(len(axes))[:, None] != reference,
            rician_factor=factor,
            phase_error_rad=np.zeros_like(factor) if error_rad is None else error_rad[:, users],
            delay_s=np.linalg.norm(offset_m, axis=2) / LIGHT_M_S,
            doppler_hz=np.einsum("sui,si->su", unit(offset_m), velocity) * centre_hz / LIGHT_M_S,
        )

    @property
    def subcarriers(self) -> int:
        """K, which is also the number of samples in a symbol without its prefix."""
        return len(self.band.subband)

    @property
    def prefix(self) -> int:
        """The samples in the cyclic prefix."""
        return round(PREFIX_SHARE * self.subcarriers)

    def reach(self, satellite: int, stream: int) -> Complex:
        """Return a beam's amplitude at each user (U, K) before fading, for a noise power of 1."""
        beams = self.digital[:, satellite, :, self.users[stream]]
        by_subband = self.amplitude[satellite] * (self.response[satellite] @ beams.T)
        return np.asarray(by_subband[:, self.band.subband] * np.sqrt(self.band.relative_gain))
