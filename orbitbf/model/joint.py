"""Every satellite's view in one set of arrays, for a centre that works on all at once."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from orbitbf.arrays import Complex, Indices, Mask, Real, power
from orbitbf.model.batch import ViewBatch, gathered, layouts, padded
from orbitbf.model.channel import moments
from orbitbf.model.interference import COHERENT, Interference
from orbitbf.model.limits import MaskPoints
from orbitbf.model.links import LinkSet
from orbitbf.model.prices import best_prices
from orbitbf.model.starts import mrt, price_start
from orbitbf.model.view import LocalView

# Padded arrays are large, so no temporary one holds more satellites than this.
_SATELLITES_AT_ONCE = 64


@dataclass(frozen=True)
class ChannelReport:
    """What a centre needs to rebuild a satellite's view. Nothing in it grows with the antennas."""

    served: Indices
    response: Complex
    snr: Real
    """(B, U): each link's mean SNR, line of sight and scatter together."""
    scattered: Real
    """(U,): the scattered share of that SNR, which is the same on every subband."""
    strength: Real
    users: Indices | None
    mask: Complex | None = None

    @classmethod
    def of(cls, view: LocalView) -> "ChannelReport":
        snr = view.snr
        scattered = view.variance.sum(0) / np.maximum(snr.sum(0), 1e-300)
        mask = view._mask.response if view._mask else None
        served = view.served.astype(np.min_scalar_type(len(scattered)))
        return cls(served, view.response, snr, scattered, view.strength, view.users, mask)


@dataclass(frozen=True)
class JointView:
    """Every satellite's `LocalView` in one set of arrays, for a centre that works on all at once.

    They are padded with zeros to the same T, r and U. Beams for it are (S, B, T, r).
    """

    served: Indices
    """(S, T): each satellite's users, as indices among those in its view."""
    in_use: Mask
    """(S, T): false for the padding of `served`."""
    response: Complex
    """(S, B, U, r): H, with B = 1 unless the steering varies by subband."""
    mean: Real
    """(S, B, U): m, the mean of each link's gain, where noise and full power are 1."""
    variance: Real
    """(S, B, U): v, its variance."""
    strength: Real
    """(S, r): the squared singular values of each satellite's analog beams."""
    interference: Interference = COHERENT
    """The model that the run designs for."""
    users: Indices | None = None
    """(S, U): the run's number for each user in view, or -1. None if all views have them all."""
    run_users: int | None = None
    """How many users the run has, if each view has only some."""
    _masks: tuple[Complex, ...] = ()

    @property
    def numbers(self) -> Indices:
        """Return the index (S, U) among all users of each user in view, and 0 for the padding."""
        return np.maximum(self._numbers, 0)

    @property
    def _numbers(self) -> Indices:
        everyone = np.broadcast_to(np.arange(self.mean.shape[2]), self.mean.shape[::2])
        return everyone if self.users is None else self.users

    @classmethod
    def of(
        cls,
        reports: Sequence[ChannelReport],
        interference: Interference = COHERENT,
        run_users: int | None = None,
    ) -> "JointView":
        """Stack the channel reports that the satellites have sent."""
        counts = np.array([len(report.served) for report in reports])
        in_use = np.arange(max(1, counts.max())) < counts[:, None]
        served = np.zeros(in_use.shape, np.intp)
        served[in_use] = np.concatenate([report.served for report in reports])
        response = padded([report.response for report in reports])
        scattered = padded([report.scattered for report in reports])[:, None]
        mean = padded([report.snr for report in reports])
        variance = np.empty_like(mean)
        for first in range(0, len(mean), _SATELLITES_AT_ONCE):
            rows = slice(first, first + _SATELLITES_AT_ONCE)
            mean[rows], variance[rows] = moments(mean[rows], scattered[rows])
        joint = cls(
            served,
            in_use,
            response if response.ndim == 4 else response[:, None],
            mean,
            variance,
            padded([report.strength for report in reports]),
            interference,
            _masks=tuple(report.mask for report in reports if report.mask is not None),
        )
        if users := [report.users + 1 for report in reports if report.users is not None]:
            return replace(joint, users=padded(users) - 1, run_users=run_users)
        return joint

    def on_subbands(self, block: slice) -> "JointView":
        """Return the same views with only a slice of the subbands."""
        response = self.response[:, block] if self.response.shape[1] > 1 else self.response
        mean, variance = self.mean[:, block], self.variance[:, block]
        part = replace(self, response=response, mean=mean, variance=variance)
        if response is self.response:  # All blocks share one copy.
            vars(part)["_transmitters"] = self._transmitters
        return part

    @cached_property
    def _transmitters(self) -> tuple[Mask | slice, Complex, Complex]:
        """Return the rows of the satellites that serve someone, and their responses Hᵀ and H*."""
        serving = np.asarray(self.in_use.any(1))
        rows = serving if serving.any() and not serving.all() else slice(None)
        response = self.response[rows]
        return rows, np.ascontiguousarray(response.mT), response.conj()

    def _among(self, rows: Mask | slice) -> "JointView":
        """Return the same views of only some satellites."""
        arrays = (f.name for f in fields(self) if isinstance(getattr(self, f.name), np.ndarray))
        return replace(self, **{name: getattr(self, name)[rows] for name in arrays})

    def views(self) -> list[LocalView]:
        """Return each satellite's own `LocalView`, without the padding."""
        response = self.response[:, 0] if self.response.shape[1] == 1 else self.response
        seen = self._numbers >= 0
        return [
            LocalView(
                self.served[s, :count],
                np.ascontiguousarray(response[s, ..., :users, :rank]),
                self.mean[s, :, :users],
                self.variance[s, :, :users],
                np.diag(np.sqrt(self.strength[s, :rank])),
                self.interference,
                None if self.users is None else self.users[s, :users],
                self.run_users,
                MaskPoints.at(self._masks[s], self.mean.shape[1]) if self._masks else None,
            )
            for s, ((count, rank), users) in enumerate(zip(self._sizes(), seen.sum(1), strict=True))
        ]

    def _batches(self) -> list[ViewBatch]:
        """Return the same views in batches of similar size."""
        links = LinkSet.of_mask(self._numbers >= 0)
        serving = np.zeros(links.shape, bool)
        serving[np.nonzero(self.in_use)[0], self.served[self.in_use]] = True
        batches, serving, numbers = [], serving[links.satellite, links.user], self.numbers
        for satellites, places, width in layouts(links, serving, self.mean.shape[1]):
            rows, columns, in_use = satellites[:, None], gathered(links.user, places), places >= 0
            response, mean, variance = (
                np.ascontiguousarray(np.moveaxis(values[rows, :, columns], 2, 0))
                for values in (self.response, self.mean, self.variance)
            )
            batches.append(
                ViewBatch(
                    np.arange(width),
                    (response[0] if len(response) == 1 else response) * in_use[..., None],
                    mean * in_use,
                    variance * in_use,
                    np.sqrt(self.strength[satellites, None]) * np.eye(self.strength.shape[1]),
                    self.interference,
                    users=np.where(in_use, numbers[rows, columns], -1),
                    satellites=satellites,
                    chains=self.in_use[satellites].sum(1),
                )
            )
        return batches

    def unpadded(self, beams: Complex) -> list[Complex]:
        """Split beams (S, B, T, r) into each satellite's own, as `links.download` takes them."""
        return [rows[:, :t, :r] for rows, (t, r) in zip(beams, self._sizes(), strict=True)]

    def start(self, weights: Real | None) -> Complex:
        """Return first beams (S, B, T, r): `price_start` for user weights, or MRT for None."""
        rows = self.response[np.arange(len(self.served))[:, None], :, self.served]
        response, strength = (
            (rows * self.in_use[..., None, None]).swapaxes(1, 2),
            self.strength[:, None],
        )
        if weights is None:
            beams = mrt(response, strength)
        else:
            mean = np.take_along_axis(self.mean, self.served[:, None], axis=2)
            matched = (mean**2 * power(response).sum(-1)).mean(1)
            streams = np.take_along_axis(self.numbers, self.served, axis=1)
            links = LinkSet.of_rows(list(map(np.compress, self.in_use, streams)), len(weights))
            prices = best_prices(links, matched[self.in_use], weights)
            per_user = (matched, prices.sinr[streams] * self.in_use, weights[streams] * self.in_use)
            beams = price_start(response, strength, *(values[:, None] for values in per_user))
        return np.broadcast_to(beams, (*self.mean.shape[:2], *beams.shape[2:]))

    def _sizes(self) -> list[list[int]]:
        return list(np.stack([self.in_use.sum(1), (self.strength > 0).sum(1)], axis=1).tolist())
