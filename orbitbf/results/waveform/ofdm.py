"""One block of OFDM symbols, sample by sample, from the satellites to the users' FFTs.

Nothing here knows a formula for the rate. Samples have single precision, for speed.
"""

import numpy as np
from scipy import fft

from orbitbf.arrays import Complex, Real
from orbitbf.results.waveform.paths import Paths
from orbitbf.results.waveform.plan import BLOCK, Plan

_QPSK = np.exp(0.5j * np.pi * (np.arange(4) + 0.5)).astype(np.complex64)
# Of the noise's amplitude. The beams of a starved user decay far below this.
_INAUDIBLE = 1e-6


def send_block(paths: Paths, plan: Plan, random: np.random.Generator) -> tuple[Complex, Complex]:
    """Return the symbols sent to each user and those that it demodulates, both (U, BLOCK, K)."""
    users, rate_hz, as_on_air = len(paths.users), paths.band.width_hz, plan.alignment == "stream"
    sent = _QPSK[random.integers(4, size=(users, BLOCK, paths.subcarriers))]
    heard = _gaussian(random, (users, BLOCK, paths.prefix + paths.subcarriers))
    errors = random.normal(size=(2, *paths.unlocked.shape)) * paths.unlocked
    late_s, high_hz = errors[0] * plan.delay_error_ns * 1e-9, errors[1] * plan.doppler_error_hz
    for satellite, fading in enumerate(_fading(paths, random)):
        arriving, doppler_hz = np.zeros_like(heard), paths.doppler_hz[satellite]
        for stream in np.flatnonzero(paths.sending[satellite]).tolist():
            # The satellite takes off the delay and the Doppler shift of the stream's own user.
            delay_s = as_on_air * (paths.delay_s[satellite] - paths.delay_s[satellite, stream])
            shift_hz = as_on_air * (doppler_hz - doppler_hz[stream])
            add_stream(
                arriving,
                sent[stream],
                paths.reach(satellite, stream) * _phasor(-paths.centre_hz * delay_s)[:, None],
                (delay_s + late_s[satellite, stream]) * rate_hz,
                (shift_hz + high_hz[satellite, stream]) / rate_hz,
            )
        heard += arriving * fading[..., None]
    return sent, demodulated(heard, paths.prefix)


def add_stream(samples: Complex, symbols: Complex, gain: Complex, delay: Real, shift: Real) -> None:
    """Modulate symbols (BLOCK, K), and add them to each user's samples (U, BLOCK, prefix + K).

    Each user has its gain (U, K), its delay in samples and its shift in turns per sample. Whole
    samples of delay move the block, which is taken as periodic, and the rest is a phase ramp. The
    middle of the band keeps its phase.
    """
    count, length, whole = gain.shape[1], samples.shape[2], np.rint(delay)
    turns = delay[:, None] * (count - 1) / 2 - np.outer(delay - whole, np.arange(count))
    spectrum = gain.astype(np.complex64) * _phasor(turns / count)
    by_symbol = _phasor(np.outer(shift, length * np.arange(BLOCK)))
    by_sample = _phasor(np.outer(shift, np.arange(length)))
    for user in np.flatnonzero(abs(spectrum).max(axis=1) > _INAUDIBLE):
        body = fft.ifft(symbols * spectrum[user], norm="ortho", overwrite_x=True)
        block = np.concatenate([body[:, 2 * count - length :], body], axis=1)
        block *= by_sample[user]
        block *= by_symbol[user, :, None]
        heard, cut = samples[user].reshape(-1), int(whole[user]) % block.size
        heard[cut:] += block.ravel()[: block.size - cut]
        heard[:cut] += block.ravel()[block.size - cut :]


def demodulated(samples: Complex, prefix: int) -> Complex:
    """Return the received symbols. The FFT starts mid-prefix, so a copy may be early or late."""
    early = prefix // 2
    window = samples[..., prefix - early : samples.shape[-1] - early]
    return np.asarray(fft.fft(np.roll(window, -early, axis=-1), norm="ortho"))


def _fading(paths: Paths, random: np.random.Generator) -> Complex:
    """Draw each symbol's Rician fading of power 1, times its phase error, as (S, U, BLOCK)."""
    factor, shape = paths.rician_factor[..., None], (*paths.rician_factor.shape, BLOCK)
    turned = np.exp(1j * paths.phase_error_rad[..., None] * random.normal(size=shape))
    gain = (np.sqrt(factor) + _gaussian(random, shape)) / np.sqrt(1 + factor)
    return np.asarray(gain * turned, np.complex64)


def _gaussian(random: np.random.Generator, shape: tuple[int, ...]) -> Complex:
    parts = random.standard_normal((*shape, 2), np.float32)
    return np.asarray(0.5**0.5 * parts.view(np.complex64)[..., 0])


def _phasor(turns: Real) -> Complex:
    """Return exp(2πj turns). Whole turns are removed first, to suit single precision."""
    angle = 2 * np.pi * (turns - np.rint(turns)).astype(np.float32)
    return np.asarray(np.cos(angle) + 1j * np.sin(angle))
