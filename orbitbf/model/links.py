"""Who can hear or serve whom: downlinks, as a list of pairs of a satellite and a user."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from orbitbf.arrays import Indices, Mask, Real, scipy

_PIECE = 2**15


@dataclass(frozen=True, eq=False)
class LinkSet:
    """L links, in the order of their satellites and then of their users.

    A value for each link is an array (L,) in that order, and a choice among them is such a mask.
    """

    shape: tuple[int, int]
    """How many satellites and users there are, with or without a link."""
    satellite: Indices
    user: Indices

    @classmethod
    def of_rows(cls, rows: Sequence[Indices], users: int) -> Self:
        """Build the list from each satellite's users, which must ascend."""
        satellite = np.repeat(np.arange(len(rows)), list(map(len, rows)))
        return cls((len(rows), users), satellite, np.concatenate(rows))

    @classmethod
    def of_mask(cls, mask: Mask) -> Self:
        return cls((len(mask), mask.shape[1]), *np.nonzero(mask))

    @classmethod
    def every(cls, shape: tuple[int, ...]) -> Self:
        """Return the links from every satellite to every user, for the shape (S, U)."""
        return cls.of_mask(np.ones(shape, bool))

    @classmethod
    def between(cls, shape: tuple[int, int], satellites: Indices, users: Indices) -> Self:
        """Return every link from one of these satellites to one of these users, both ascending."""
        return cls(shape, np.repeat(satellites, len(users)), np.tile(users, len(satellites)))

    @classmethod
    def joined(cls, shape: tuple[int, int], parts: Iterable["LinkSet"]) -> Self:
        """Return one list from parts that follow each other in order."""
        pairs = [(np.zeros(0, np.intp),) * 2, *((part.satellite, part.user) for part in parts)]
        return cls(shape, *map(np.concatenate, zip(*pairs, strict=True)))

    def __len__(self) -> int:
        return len(self.user)

    @cached_property
    def rows(self) -> list[Indices]:
        """Return an array of user indices for each satellite."""
        return self.split(self.user)

    @cached_property
    def users(self) -> Indices:
        """Return the users that have at least one link, ascending."""
        return np.flatnonzero(np.bincount(self.user))

    @cached_property
    def counts(self) -> Indices:
        """Return how many links each satellite has, as (S,)."""
        return np.bincount(self.satellite, minlength=self.shape[0])

    @cached_property
    def keys(self) -> Indices:
        """Return a unique number for each link (L,), which ascends with the list."""
        return self.satellite * self.shape[1] + self.user

    def split(self, values: np.ndarray) -> list[np.ndarray]:
        """Split the links' values (..., L) into one array for each satellite."""
        ends = np.searchsorted(self.satellite, np.arange(self.shape[0] + 1)).tolist()
        return [values[..., run] for run in map(slice, ends, ends[1:])]

    def measured(self, measure: "PerLink") -> Real:
        """Return `measure(self)`, a value for each link, computed in pieces that fit the cache."""
        starts = range(0, len(self) or 1, _PIECE)
        return np.concatenate([measure(self.where(slice(n, n + _PIECE))) for n in starts], axis=-1)

    def where(self, chosen: Mask | Indices | slice) -> Self:
        return type(self)(self.shape, self.satellite[chosen], self.user[chosen])

    def union(self, other: "LinkSet") -> Self:
        """Return the links that are in either list."""
        if Tabled(self, np.ones(len(self)))(other).all():
            return self
        return type(self)(self.shape, *np.divmod(np.union1d(self.keys, other.keys), self.shape[1]))

    def of_satellites(self, satellites: Sequence[int]) -> Self:
        everyone = len(satellites) == self.shape[0]
        return self if everyone else self.where(np.isin(self.satellite, satellites))

    def places_of(self, subset: "LinkSet") -> Indices:
        """Return the index in this list of each link of `subset`."""
        return np.asarray(np.searchsorted(self.keys, subset.keys))

    def table(self, values: np.ndarray | bool = True) -> np.ndarray:
        """Return the links' values (L,) as a table (S, U), with zeros where there is no link."""
        table = np.zeros(self.shape, np.result_type(values))
        table[self.satellite, self.user] = values
        return table

    def matrix(self, values: Real) -> Any:
        """Return the links' values (L,) as a sparse array (S, U)."""
        return scipy.sparse.csr_array(
            (values, self.user, np.r_[0, self.counts.cumsum()]), self.shape
        )

    def padded(self, width: int) -> Indices:
        """Return each satellite's users as (S, width), padded with -1."""
        rows = np.full((self.shape[0], width), -1)
        rows[np.arange(width) < self.counts[:, None]] = self.user
        return rows

    def per_satellite(self, values: Real) -> Real:
        """Add up the links' values (B, L) for each satellite, as (B, S)."""
        return added(values, self.satellite, self.shape[0])

    def per_user(self, values: Real) -> Real:
        """Add up the links' values (B, L) for each user, as (B, U)."""
        return added(values, self.user, self.shape[1])

    def best(self, count: int, *scores: Real, per_user: int | None = None) -> Mask:
        """Return a mask of each satellite's `count` links with the greatest first score.

        Further scores break ties, and then the list's order. With `per_user`, a link is passed over
        if its user already has `per_user` better ones.
        """
        order = np.lexsort([-score for score in reversed(scores)])
        sides = [(self.satellite, np.full(self.shape[0], count))]
        if per_user:
            sides.append((self.user, np.full(self.shape[1], per_user)))
        chosen = np.zeros(len(self), bool)
        while len(order):  # A link that has room at each of its ends even after all better ones.
            sure = np.all([_ranks(end[order]) < left[end[order]] for end, left in sides], axis=0)
            chosen[order[sure]] = True
            for end, left in sides:
                np.subtract.at(left, end[order[sure]], 1)
            order = order[~sure & np.all([left[end[order]] > 0 for end, left in sides], axis=0)]
        return chosen

    def flipped(self) -> "LinkSet":
        """Return the same links with satellites and users in each other's role, and not sorted."""
        return LinkSet(self.shape[::-1], self.user, self.satellite)

    def best_of_user(self, score: Real) -> Mask:
        """Mark each user's link of greatest score. Of two that are equal, the first wins."""
        greatest, first = np.full(self.shape[1], -np.inf), np.full(self.shape[1], len(self))
        np.maximum.at(greatest, self.user, score)
        tied, chosen = np.flatnonzero(score == greatest[self.user]), np.zeros(len(self) + 1, bool)
        np.minimum.at(first, self.user[tied], tied)
        chosen[first] = True
        return chosen[:-1]


PerLink = Callable[[LinkSet], Real]
"""A quantity that is worked out for whichever links are asked about, as (L,) or (B, L)."""


@dataclass(frozen=True)
class Tabled:
    """A `PerLink` whose values (..., L) are stored for some links. Any other link has 0."""

    links: LinkSet
    values: Real

    def __call__(self, asked: LinkSet) -> Real:
        if not len(self.links):
            return np.zeros((*self.values.shape[:-1], len(asked)))
        places = np.minimum(self.links.places_of(asked), len(self.links) - 1)
        return np.where(self.links.keys[places] == asked.keys, self.values[..., places], 0)


def added(values: Real, group: Indices, groups: int) -> Real:
    """Add up values (B, n) by the group (n,) of each, as (B, groups)."""
    bins = np.arange(len(values))[:, None] * groups + group
    total = np.bincount(bins.ravel(), values.ravel(), len(values) * groups)
    return np.asarray(total, float).reshape(len(values), groups)


def _ranks(groups: Indices) -> Indices:
    """Return, for each entry, how many earlier ones are of its group."""
    small = groups.astype(np.min_scalar_type(groups.max()))  # Short numbers sort in linear time.
    order, counts, ranks = np.argsort(small, kind="stable"), np.bincount(groups), groups.copy()
    ranks[order] = np.arange(len(groups)) - np.repeat(counts.cumsum() - counts, counts)
    return ranks
