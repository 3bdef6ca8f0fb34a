"""A user's rate from its symbols: g = mean(y/x), and SINR = |g|² / mean|y/x - g|²."""

from dataclasses import dataclass

import numpy as np

from orbitbf.arrays import Complex, Indices, Real, power
from orbitbf.model.sums import spectral_efficiency
from orbitbf.results.waveform.plan import BLOCK

# Blocks are summed into this many batches, so that memory does not grow with their number.
_BATCHES = 16
# Of each batch, a plot gets so many symbols of each user.
_POINTS = 96
# The share of the rate that one gain for many subcarriers may cost.
_POOLING_LOSS = 1e-3


@dataclass(frozen=True)
class Receiver:
    """A receiver that knows one mean gain for each of G groups of subcarriers, of `widths`."""

    widths: Indices

    @classmethod
    def suiting(cls, gain: Complex, received: Real) -> "Receiver":
        """Return the receiver with the fewest groups of subcarriers for 99.9% of the rate."""
        count = gain.shape[1]
        finest = cls(np.ones(count, int))
        wanted = (1 - _POOLING_LOSS) * finest.predict(gain, received).sum()
        for groups in 2 ** np.arange((count - 1).bit_length()):
            receiver = cls(np.bincount(np.arange(count) * groups // count))
            if receiver.predict(gain, received).sum() >= wanted:
                return receiver
        return finest

    def means(self, values: Complex) -> Complex:
        """Average values (..., K) over each group of subcarriers, giving (..., G)."""
        return np.add.reduceat(values, self.widths.cumsum() - self.widths, axis=-1) / self.widths

    def efficiency(self, gain: Complex, received: Real) -> Real:
        """Return bit/s/Hz (U,) from each group's mean gain and power (U, G), noise included."""
        by_group = spectral_efficiency(power(gain), received - power(gain) - 1)
        return np.asarray(by_group @ self.widths / self.widths.sum())

    def predict(self, gain: Complex, received: Real) -> Real:
        """Return bit/s/Hz (U,) from each subcarrier's mean gain and power (U, K)."""
        return self.efficiency(self.means(gain), self.means(received))


class Tally:
    """Sums of y/x and of its power, over independent batches of blocks."""

    def __init__(self, receiver: Receiver, users: int) -> None:
        self.receiver, self.blocks = receiver, np.zeros(_BATCHES)
        self.gain = np.zeros((_BATCHES, users, len(receiver.widths)), complex)
        self.received = np.zeros(self.gain.shape)
        self.points = np.zeros((users, 2, _BATCHES, _POINTS), np.complex64)
        self.shown = np.arange(_POINTS) * receiver.widths.sum() // _POINTS

    def add(self, block: int, sent: Complex, heard: Complex) -> None:
        """Add a block's sent symbols x and received symbols y, both (U, BLOCK, K)."""
        batch, ratio = block % _BATCHES, heard.astype(complex) / sent
        self.blocks[batch] += 1
        self.gain[batch] += self.receiver.means(ratio.mean(axis=1))
        self.received[batch] += self.receiver.means(power(ratio).mean(axis=1))
        shown = np.s_[:, np.arange(_POINTS) % BLOCK, self.shown]
        self.points[:, 0, batch], self.points[:, 1, batch] = sent[shown], heard[shown]

    def jackknife(self) -> tuple[Real, float]:
        """Return each user's spectral efficiency (U,), and the standard error of their sum.

        Noise biases the plain estimate upward. The jackknife, which leaves out each batch of blocks
        in turn, removes that bias. The estimate for a user with no rate may then be negative.
        """
        blocks, gain, received = self.blocks[self.blocks > 0], self.gain, self.received
        total, rest = blocks.sum(), (blocks.sum() - blocks)[:, None, None]
        plain = self.receiver.efficiency(gain.sum(0) / total, received.sum(0) / total)
        without = self.receiver.efficiency(
            *((sums.sum(0) - sums[: len(blocks)]) / rest for sums in (gain, received))
        )
        odds = total / blocks - 1  # The batches may differ by a block.
        pseudo = plain + odds[:, None] * (plain - without)
        estimate = blocks / total @ pseudo
        return estimate, float(np.sqrt(np.mean((pseudo - estimate).sum(axis=1) ** 2 / odds)))

    def equalised(self) -> Complex:
        """Return sample symbols (U, 2, n): as sent, and as received, divided by the mean gain."""
        gain = np.repeat(self.gain.sum(0) / self.blocks.sum(), self.receiver.widths, axis=1)
        points = self.points[:, :, self.blocks > 0]
        points[:, 1] /= gain[:, None, self.shown]
        return points.reshape(len(points), 2, points.shape[2] * _POINTS)
