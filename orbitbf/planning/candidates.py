"""What a scheduler chooses from."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orbitbf.arrays import Indices, Mask, Real
from orbitbf.model.channel import GeometricChannels, open_gain
from orbitbf.model.downlink import Downlink
from orbitbf.model.links import LinkSet
from orbitbf.planning.fleet import Fleet
from orbitbf.protocol.satellite import Misuse
from orbitbf.protocol.stages import SchedulerView


@dataclass(frozen=True)
class Candidates:
    """The satellite-to-user links that may serve, and what a scheduler may know of each."""

    links: LinkSet
    distance_m: Real
    """Each link's length. A `Problem` has none, so its stronger links count as nearer."""
    given: LinkSet | None = None
    """A `Problem`'s own schedule."""
    gain: Real | None = None
    """Each link's SNR with a matched beam at full power, if the scheduler uses users' weights."""
    sine_of_elevation: Real | None = None
    worldwide: bool = False
    """True if the price scheduler thins the users out by distance, and not by beam overlap."""
    max_serving: int | None = None

    @classmethod
    def above(cls, least_elevation_deg: float, downlink: Downlink) -> "Candidates":
        """Return the links whose elevation, as the satellites believe it, is at least this."""
        channels, shape = downlink.assumed, downlink.schedule.shape
        assert isinstance(channels, GeometricChannels)
        links = LinkSet.joined(shape, channels.above(least_elevation_deg, *map(np.arange, shape)))
        distance_m, sines = links.measured(lambda piece: channels.slant(piece)[:2])
        return cls(links, distance_m, sine_of_elevation=sines)

    @classmethod
    def around(cls, given: LinkSet, downlink: Downlink) -> "Candidates":
        """Return all pairs of a `Problem`'s satellites and users, and note its schedule `given`."""
        channels, links = downlink.actual, LinkSet.every(given.shape)
        gain = links.measured(lambda n: (channels.path_gain(n) * channels.array_gain(n)).mean(0))
        return cls(links, -gain, given)

    def plain(self, rf_chains: int) -> LinkSet:
        """Return the simplest schedule: a `Problem`'s own, or each satellite's nearest users."""
        links, distance_m = self.links, self.distance_m
        if self.given is not None:
            links, rf_chains = self.given, links.shape[1]
            distance_m = distance_m[self.links.places_of(links)]
        return links.where(links.best(rf_chains, -distance_m, per_user=self.max_serving))

    def measure(self, name: str) -> Real:
        """Return each link's `snr`, `distance_m` or elevation in degrees, as `name` asks."""
        if name == "snr":
            return np.array(self.gain)
        if self.sine_of_elevation is None:
            raise Misuse(f"links.{name} needs a geometry, which a Problem lacks; use links.snr")
        if name == "distance_m":
            return self.distance_m.copy()
        return np.asarray(np.degrees(np.arcsin(self.sine_of_elevation.clip(-1, 1))))

    def of_satellites(self, alive: list[int]) -> "Candidates":
        whole = len(alive) == self.links.shape[0]
        return self if whole else self._where(np.isin(self.links.satellite, alive))

    @cached_property
    def anchors(self) -> Indices:
        """Return (U,): each user's nearest satellite that may serve it, or -1 if none may."""
        links, anchor = self.links, np.full(self.links.shape[1], -1)
        for choice in [links, self.given] if self.given else [links]:  # A given link comes first.
            distance_m = self.distance_m[links.places_of(choice) if choice is not links else ...]
            nearest = choice.where(choice.best_of_user(-distance_m))
            anchor[nearest.user] = nearest.satellite
        return anchor

    def single(self) -> "Candidates":
        """Return only each user's link to its nearest satellite, as the S³ schemes need."""
        kept = self._where(self.links.satellite == self.anchors[self.links.user])
        given = kept.given
        return kept if given is None else kept._where(np.isin(kept.links.user, given.user))

    def within(self, most_hops: int | None, fleet: Fleet) -> "Candidates":
        """Return the links whose satellite can reach the user's anchor in so many hops."""
        return self._where(fleet.reaching(fleet.graph, self.links, self.anchors, most_hops))

    def priced(self, downlink: Downlink) -> "Candidates":
        """Return the candidates with each link's full-power SNR, for the price scheduler."""
        return replace(self, gain=open_gain(downlink.assumed, self.links))

    def _where(self, kept: Mask) -> "Candidates":
        given = self.given and self.given.where(kept[self.links.places_of(self.given)])
        gain, sines = (a if a is None else a[kept] for a in (self.gain, self.sine_of_elevation))
        links, distance_m = self.links.where(kept), self.distance_m[kept]
        return Candidates(links, distance_m, given, gain, sines, self.worldwide, self.max_serving)


class CandidateView(SchedulerView):
    """A built-in scheduler's view, which adds the channels and a way to try a schedule out."""

    def __init__(
        self, downlink: Downlink, candidates: Candidates, serving: Callable[[LinkSet], Downlink]
    ) -> None:
        chains, weights, most = downlink.rf_chains, downlink.weights, candidates.max_serving
        super().__init__(candidates.links, chains, weights, candidates.measure, most)
        self.downlink, self.candidates, self.serving = downlink, candidates, serving
