"""Several satellites' views as one, so that a step is a few large array operations for them all."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from orbitbf.arrays import Complex, Indices, Mask, Real
from orbitbf.model.limits import LastPrices, MaskPoints
from orbitbf.model.links import LinkSet
from orbitbf.model.prices import best_prices
from orbitbf.model.view import LocalView

# A batch has about this many pairs of a link and a subband, whose arrays stay in the cache.
_BATCH_SIZE, _FEW_SATELLITES = 2**14, 200


@dataclass(frozen=True, kw_only=True)
class ViewBatch(LocalView):
    """A `LocalView` whose arrays have an axis of S satellites, after that of the subbands.

    So `mean` is (B, S, U), `response` (S, U, r), and beams are (B, S, T, r). Each satellite's
    served users come first. Arrays are padded with zeros, and `users` (S, U) with -1. No kernel
    mixes the satellites, so each still knows only its own channel.
    """

    users: Indices
    satellites: Indices
    """(S,): their numbers in the run."""
    chains: Indices
    """(S,): how many analog beams each has."""

    @property
    def shapes(self) -> list[tuple[int, int]]:
        """Return each satellite's count of served users, T, and its analog beams' rank, r."""
        counts, ranks = (self.streams >= 0).sum(1), (self.strength > 0).sum(1)
        return list(zip(counts.tolist(), ranks.tolist(), strict=True))

    def where(self, chosen: Mask) -> Self:
        """Return the batch of only the chosen satellites."""
        if chosen.all():
            return self
        mask = self._mask
        return replace(
            self,
            _mask=mask and MaskPoints(mask.response[chosen], mask.prices[:, chosen]),
            response=self.response[..., chosen, :, :],
            mean=self.mean[:, chosen],
            variance=self.variance[:, chosen],
            analog=self.analog[chosen],
            users=self.users[chosen],
            satellites=self.satellites[chosen],
            chains=self.chains[chosen],
        )

    def part_of(self, beams: Complex) -> Complex:
        """Return this batch's part of all satellites' padded beams (B, S, T, r)."""
        return beams[:, self.satellites, : len(self.served), : self.analog.shape[1]]

    def unstacked(self, beams: Complex) -> dict[int, Complex]:
        """Split the batch's beams, and map each satellite to its unpadded beams (B, T, r)."""
        rows = zip(self.satellites.tolist(), beams.swapaxes(0, 1), self.shapes, strict=True)
        return {satellite: row[:, :count, :rank] for satellite, row, (count, rank) in rows}

    def alone(self) -> dict[int, LocalView]:
        """Split the batch, and map each satellite to its unpadded view."""
        views, order = {}, np.argsort(self.users, axis=1, kind="stable")
        padding = (self.users < 0).sum(1).tolist()
        for row, (count, rank) in enumerate(self.shapes):
            columns = order[row, padding[row] :]
            users, mask = self.users[row, columns], self._mask
            points = mask.response[row, :rank] if mask else np.zeros((rank, 0))
            views[int(self.satellites[row])] = LocalView(
                np.searchsorted(users, self.users[row, :count]),
                self.response[..., row, :, :rank].take(columns, -2),
                self.mean[:, row].take(columns, -1),
                self.variance[:, row].take(columns, -1),
                self.analog[row, :rank, : self.chains[row]],
                self.interference,
                users,
                self.run_users,
                mask and MaskPoints.at(points[:, points.any(0)], len(self.mean)),
            )
        return views


@dataclass(frozen=True, eq=False)
class Views:
    """All satellites' views, in batches. Their users are numbered from 0, as schemes see them."""

    users: Indices
    """(U,): each one's number among all users."""
    links: LinkSet
    """The pairs of a satellite and a user in its view."""
    schedule: LinkSet
    batches: list[ViewBatch]
    all_in_view: bool
    """True if every satellite has all U users in view."""
    site_anchors: tuple[int, ...] = ()
    """For each protected site, the satellite that can put the most flux into its antenna."""

    @cached_property
    def alone(self) -> list[LocalView]:
        """Return a separate view for each satellite, without the batches' padding."""
        views = {s: view for batch in self.batches for s, view in batch.alone().items()}
        if self.all_in_view:
            views = {s: replace(view, users=None, run_users=None) for s, view in views.items()}
        return [views[satellite] for satellite in range(len(views))]

    def of(self, satellites: Sequence[int], batched: bool = False) -> dict[int, LocalView]:
        """Map these satellites to their views or, if `batched`, a first satellite to its batch."""
        if not batched:
            return {satellite: self.alone[satellite] for satellite in satellites}
        chosen = np.zeros(self.links.shape[0], bool)
        chosen[satellites] = True
        masks = ((batch, chosen[batch.satellites]) for batch in self.batches)
        parts = (batch.where(mask) for batch, mask in masks if mask.any())
        return {int(part.satellites[0]): part for part in parts}

    def matched_gain(self) -> Real:
        """Return the SNR (B, L) of each scheduled link, if it had its satellite's whole power."""
        width = self.schedule.counts.max(initial=1)
        table = np.zeros((len(self.batches[0].mean), self.schedule.shape[0], width))
        for batch in self.batches:
            table[:, batch.satellites, : len(batch.served)] = batch.matched_gain()
        return table[:, self.schedule.padded(width) >= 0]

    def best_sinr(self, alive: Sequence[int], weights: Real) -> Real:
        """Return the users' SINR (U,) at the best weighted sum rate, if nobody interfered."""
        living = np.isin(self.schedule.satellite, alive)
        gain = self.matched_gain().mean(0)[living]
        return best_prices(self.schedule.where(living), gain, weights).sinr


def layouts(
    links: LinkSet, serving: Mask, subbands: int, more: Indices | int = 0
) -> Iterator[tuple[Indices, Indices, int]]:
    """Cut the satellites into batches of similar views, so that little work goes into padding.

    Yields each batch's satellites (S,), the indices (S, U) in `links` of their links with -1 for
    padding, and how many of those columns are for the links that serve. `more` counts the protected
    points that will be added to each satellite's view.
    """
    kinds = [(np.r_[np.flatnonzero(m), -1], links.where(m).counts) for m in (serving, ~serving)]
    firsts = [counts.cumsum() - counts for _, counts in kinds]
    order = np.argsort(sizes := links.counts + more + 1, kind="stable")
    filled = sizes[order].cumsum() * subbands // _BATCH_SIZE
    # Among many satellites, a batch also ends where their views have grown fourfold.
    filled += np.log2(sizes[order]).astype(int) // 2 * (len(order) > _FEW_SATELLITES)
    for satellites in np.split(order, 1 + np.flatnonzero(np.diff(filled))):
        blocks = []
        for (places, counts), first in zip(kinds, firsts, strict=True):
            column = np.arange(counts[satellites].max(initial=1))
            in_use = column < counts[satellites, None]
            blocks.append(places[np.where(in_use, first[satellites, None] + column, -1)])
        yield satellites, np.hstack(blocks), blocks[0].shape[1]


def gathered(values: np.ndarray, places: Indices) -> np.ndarray:
    """Return the values (..., L) at these indices, and zeros where an index is -1."""
    if not values.shape[-1]:
        return np.zeros(values.shape[:-1] + places.shape, values.dtype)
    return np.asarray(values.take(places, -1) * (places >= 0))


def padded(arrays: Sequence[Complex]) -> Complex:
    """Stack arrays of different shapes, each padded with zeros to the largest."""
    size = np.maximum(np.max(list({array.shape for array in arrays}), axis=0), 1)
    stacked = np.zeros((len(arrays), *size), arrays[0].dtype)
    for row, array in zip(stacked, arrays, strict=True):
        row[tuple(map(slice, array.shape))] = array
    return stacked


def members(key: int, view: LocalView) -> list[int]:
    """Return a list of a batch's satellites, or of the one satellite `key` whose view this is."""
    return view.satellites.tolist() if isinstance(view, ViewBatch) else [key]


def last_prices(key: int, view: LocalView, site_prices: Real | None) -> LastPrices:
    """Return the Lagrange multipliers of the sites and the mask with which a design ended."""
    mask = view._mask
    total = mask.prices.reshape(len(view.mean), -1).sum(1) if mask else 0.0
    return LastPrices(
        members(key, view), view.columns, site_prices, mask.matrix if mask else None, total
    )
