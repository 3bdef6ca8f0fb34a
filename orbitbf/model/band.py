"""Subcarriers, and the subbands that share a beamformer."""

from dataclasses import dataclass

import numpy as np

from orbitbf.arrays import Indices, Real

# OFDM tools leave the DC subcarrier empty. One under this share of the strongest counts as such.
_NULL = 1e-6


@dataclass(frozen=True)
class Band:
    """K subcarriers in B contiguous groups."""

    spacing_hz: float
    subband: Indices
    """(K,): the group of each subcarrier."""
    relative_gain: Real
    """(K,): each subcarrier's path gain over that at the centre of its group."""
    frequency_hz: Real | None
    """(B,): each subband's centre frequency, or None for a `Problem` given as arrays."""

    @classmethod
    def split(cls, carrier_hz: float, spacing_hz: float, subcarriers: int, subbands: int) -> "Band":
        index = np.arange(subcarriers)
        frequency, subband = carrier_hz + spacing_hz * index, index * subbands // subcarriers
        centre = np.bincount(subband, frequency) / np.bincount(subband)
        return cls(spacing_hz, subband, (centre[subband] / frequency) ** 2, centre)

    @classmethod
    def given(cls, bandwidth_hz: float, subbands: int, relative_gain: Real | None) -> "Band":
        """Build a `Problem`'s band, from each subcarrier's gain (K,) over its subband's, if any."""
        gain = np.ones(subbands) if relative_gain is None else relative_gain
        subband = np.arange(len(gain)) * subbands // len(gain)
        return cls(bandwidth_hz / len(gain), subband, gain, None)

    @property
    def subbands(self) -> int:
        return int(self.subband[-1]) + 1

    @property
    def width_hz(self) -> float:
        return self.spacing_hz * len(self.subband)

    @property
    def subband_gain(self) -> Real:
        """Return each subband's mean of `relative_gain`, as (B,)."""
        return np.bincount(self.subband, self.relative_gain) / np.bincount(self.subband)

    def rate_bps(self, nats: Real) -> float:
        """Return the band's rate, from the mean rate (B,) of each subband's subcarriers in nats."""
        return float(self.spacing_hz * (np.bincount(self.subband) @ nats) / np.log(2))

    def mean(self, per_subband: Real) -> float:
        """Return the mean over the subcarriers of a value (B,) that is given for each subband."""
        return float(per_subband[self.subband].mean())


def central_subband(strength: Real) -> Indices:
    """Return the subband nearest the middle that is not empty, from powers (B, ...)."""
    order = np.argsort(abs(np.arange(len(strength)) - len(strength) // 2), kind="stable")
    return np.asarray(order[(strength[order] >= _NULL * strength.max(0)).argmax(0)])


def interpolated(frequency_hz: Real, nodes_hz: Real, loss_db: Real) -> Real:
    """Return the loss at each frequency, by a power law between the losses known at `nodes_hz`."""
    place = np.interp(np.log(frequency_hz), np.log(nodes_hz), np.arange(len(nodes_hz)))
    below = place.astype(np.intp)
    share = (place - below).reshape(-1, *[1] * (loss_db.ndim - 1))
    above = np.minimum(below + 1, len(nodes_hz) - 1)
    return np.asarray(loss_db[below] ** (1 - share) * loss_db[above] ** share)
