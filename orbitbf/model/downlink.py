"""Every satellite's channel, and whom each serves: all that a design and its score depend on."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orbitbf.arrays import Complex, Indices, Real
from orbitbf.model.band import Band
from orbitbf.model.bases import ANY_DIRECTION, RANK_THRESHOLD, Bases, to_basis
from orbitbf.model.batch import ViewBatch, Views, gathered, layouts
from orbitbf.model.channel import Channels, GeometricChannels, moments, open_gain, scattered_share
from orbitbf.model.interference import Interference
from orbitbf.model.limits import Limits
from orbitbf.model.links import LinkSet, Tabled
from orbitbf.model.objective import Objective
from orbitbf.model.protection import Protection

# Matched beams are made for so many satellites at a time, to keep the temporary arrays small.
_SATELLITES_AT_ONCE = 16
# A mask's points take about as much room as so many links.
_COLUMNS_OF_A_MASK = 300


@dataclass(frozen=True, eq=False)
class Downlink:
    band: Band
    power_w: float
    """A satellite's power limit on each subcarrier."""
    rf_chains: int
    weights: Real
    """(U,)."""
    actual: Channels
    """What the result is scored on."""
    assumed: Channels
    """The channels that the design uses. They are `actual` unless the satellites' CSI is wrong."""
    interference: Interference
    schedule: LinkSet
    all_in_view: bool = True
    """If False, a satellite's view has only the users who can hear it, and an idle one's none."""
    any_basis: bool = True
    """If False, each basis must be F's singular vectors, on which a plug-in's result may depend."""
    analog: Complex | None = None
    """(S, N, T): the analog beams, or None for those matched to the served users."""
    analog_is_given: bool = False
    """True if the analog beams were made elsewhere, so a column need not have a served user."""
    phase_deviation_rad: float = 0.0
    knows_phase_error: bool = True
    """True if the design allows for that standard deviation of the satellites' phases."""
    limits: Limits | None = None
    lost: frozenset[int] = frozenset()
    """Satellites that have failed for good."""

    @cached_property
    def alive(self) -> list[int]:
        return [index for index in range(self.schedule.shape[0]) if index not in self.lost]

    @property
    def geometry(self) -> GeometricChannels | None:
        """Return the true channels if they follow from positions, and None if they were given."""
        return self.actual if isinstance(self.actual, GeometricChannels) else None

    @property
    def keys(self) -> list[int]:
        """Return each satellite's lasting identifier. For given channels, that is its index."""
        return self.geometry.satellites.keys if self.geometry else [*range(self.schedule.shape[0])]

    @property
    def served_users(self) -> Indices:
        """Return the users whom some satellite serves, or user 0 if none, so no array is empty."""
        return self.schedule.users if len(self.schedule) else np.zeros(1, np.intp)

    @cached_property
    def served(self) -> Indices:
        """Return each satellite's served users as (S, T), padded with -1."""
        return self.schedule.padded(self.schedule.counts.max(initial=1))

    @cached_property
    def links(self) -> LinkSet:
        """Return the links that carry or disturb a stream, from transmitters to served users."""
        return self._links_to(self.actual, self.served_users).union(self.schedule)

    @cached_property
    def bases(self) -> Bases:
        if self.analog is None and self.any_basis and self.geometry:
            return Bases.of_matched(self.geometry, self.served)
        beams, chains = self.analog_beams(), self.schedule.counts
        return Bases.of_beams(beams, np.where(self.analog_is_given, beams.shape[2], chains))

    @cached_property
    def analog_in_basis(self) -> Complex:
        """Return the analog beams (S, r, T) in their bases, without the negligible directions."""
        return self.bases.kept(ANY_DIRECTION if self.analog_is_given else RANK_THRESHOLD)

    def analog_beams(self, chains: int = 0) -> Complex:
        """Return the analog beams F as (S, N, T), padded with zeros to at least `chains`."""
        if (given := self.analog) is not None:
            missing = chains - given.shape[2]
            return np.pad(given, [(0, 0), (0, 0), (0, missing)]) if missing > 0 else given
        (count, width), active = self.served.shape, np.flatnonzero(self.schedule.counts)
        beams = np.zeros((count, self.actual.antennas, max(width, chains)), complex)
        for first in range(0, len(active), _SATELLITES_AT_ONCE):
            block = active[first : first + _SATELLITES_AT_ONCE]
            beams[block, :, :width] = self.actual.matched(block, self.served[block])
        return beams

    @cached_property
    def views(self) -> Views:
        """Return the views of the true channels to the served users, for scoring a design."""
        return self._views(self.actual, self.served_users, self.analog_in_basis, True)

    @cached_property
    def widest_views(self) -> Views:
        """Return the true views with even the beams' weakest directions, for the upper bound."""
        analog = self.bases.kept(ANY_DIRECTION)
        if np.array_equal(analog, self.analog_in_basis):
            return self.views
        return self._views(self.actual, self.served_users, analog, True)

    @cached_property
    def assumed_views(self) -> Views:
        """Return the views of the channels as the satellites believe them to be."""
        unaware = self.phase_deviation_rad and not self.knows_phase_error
        if self.assumed is self.actual and not unaware:
            return self.views
        return self._views(self.assumed, self.served_users, self.analog_in_basis, not unaware)

    @cached_property
    def protection(self) -> Protection | None:
        if not (self.limits and self.geometry):
            return None
        density_w_mhz = self.power_w / self.band.spacing_hz * 1e6
        parts = self.geometry, self.bases, self.analog_in_basis, self.views, self._site_links
        return Protection(self.limits, *parts, density_w_mhz)

    def padded_beams(
        self, parts: Iterable[tuple[Indices | int, Complex]], subbands: int
    ) -> Complex:
        """Return all beams as (B, S, T, r), from pairs of some satellites and their beams."""
        beams = np.zeros((subbands, *self.served.shape, self.analog_in_basis.shape[1]), complex)
        for satellites, part in parts:
            beams[:, satellites, : part.shape[-2], : part.shape[-1]] = part
        return beams

    def views_for_design(self, all_users: bool, with_limits: bool = False) -> Views:
        """Return the assumed channels' views, with unserved users or flux limits added if asked."""
        if with_limits and self.protection:
            return self.protection.added_to(self.assumed_views)
        if not all_users or len(self.served_users) == len(self.weights):
            return self.assumed_views
        users, known = np.arange(len(self.weights)), self.knows_phase_error
        return self._views(self.assumed, users, self.analog_in_basis, known)

    def phase_error_rad(self, links: LinkSet) -> Real:
        """Return the deviation (L,) of each link's phase from its user's phase reference."""
        if not self.phase_deviation_rad:
            return np.zeros(len(links))
        return np.where(self._reference[links.user] == links.satellite, 0, self.phase_deviation_rad)

    def serving(self, schedule: LinkSet, analog: Complex | None = None) -> "Downlink":
        """Return the downlink with another schedule, and these analog beams or matched ones."""
        return replace(self, schedule=schedule, analog=analog)

    def with_only(self, alive: Sequence[int]) -> "Downlink":
        """Return the downlink once all other satellites are lost, with new phase references."""
        lost = frozenset(range(self.schedule.shape[0])).difference(alive)
        return self if lost == self.lost else replace(self, lost=lost)

    def objective(self, fair: bool = False, users: Indices | slice = slice(None)) -> Objective:
        """Return the `Objective` over these users, with weight 0 for any who are not reached."""
        links = self.schedule.of_satellites(self.alive)
        if not self.geometry:  # A given link may have no mean gain.
            links = links.where(open_gain(self.actual, links) > 0)
        reached = np.bincount(links.user, minlength=len(self.weights)) > 0
        return Objective.among((self.weights * reached)[users], fair)

    @cached_property
    def _reference(self) -> Indices:
        """Return each user's phase reference (U,), its strongest living serving satellite."""
        links, reference = self.schedule.of_satellites(self.alive), np.full(len(self.weights), -1)
        links = links.where(links.best_of_user(open_gain(self.actual, links)))
        reference[links.user] = links.satellite
        return reference

    def _links_to(self, channels: Channels, users: Indices) -> LinkSet:
        """Return the links to these users from all satellites, or on a sky from those in sight."""
        shape = channels.shape
        if self.all_in_view or not isinstance(channels, GeometricChannels):
            return LinkSet.between(shape, np.arange(shape[0]), users)
        if isinstance(stored := channels.stored_path_gain, Tabled):
            return stored.links
        return LinkSet.joined(shape, channels.above(0, np.flatnonzero(self.schedule.counts), users))

    @cached_property
    def _site_links(self) -> LinkSet:
        if not (self.geometry and self.limits and (sites := self.limits.sites)):
            return LinkSet.joined((self.schedule.shape[0], 0), [])
        to_sites = replace(self.geometry, users=sites.ground, aim_m=sites.ground.position_m)
        return self._links_to(to_sites, np.arange(len(sites.names)))

    def _views(self, channels: Channels, users: Indices, analog: Complex, in_error: bool) -> Views:
        links = self.links
        if len(users) > len(self.served_users):
            links = self._links_to(self.actual, users).union(self.schedule)
        snr = links.measured(channels.path_gain) * channels.power_over_noise
        deviation_rad = self.phase_error_rad(links) if in_error else 0.0
        scattered = scattered_share(links.measured(channels.rician_factor), deviation_rad)
        number = np.full(len(self.weights), -1)
        number[users] = np.arange(len(users))
        shape, serving = (links.shape[0], len(users)), np.zeros(len(links), bool)
        serving[links.places_of(self.schedule)] = True
        batches, mixing = [], to_basis(analog)
        has_mask = bool(self.limits and self.limits.mask_dbw_m2_mhz)
        more = self._site_links.counts + has_mask * _COLUMNS_OF_A_MASK * (self.schedule.counts > 0)
        for satellites, places, width in layouts(links, serving, self.band.subbands, more):
            seen, rank = gathered(links.user, places), self.bases.chains[satellites].max(initial=1)
            response = self.bases.response(channels, satellites, seen, mixing[satellites, :, :rank])
            response[..., places < 0, :] = 0
            batches.append(
                ViewBatch(
                    np.arange(width),
                    response,
                    *moments(gathered(snr, places), gathered(scattered, places)),
                    analog[satellites, :rank],
                    self.interference,
                    users=np.where(places < 0, -1, number[seen]),
                    run_users=len(users),
                    satellites=satellites,
                    chains=self.bases.chains[satellites],
                )
            )
        renumbered = (LinkSet(shape, s.satellite, number[s.user]) for s in (links, self.schedule))
        return Views(users, next(renumbered), next(renumbered), batches, self.all_in_view)
