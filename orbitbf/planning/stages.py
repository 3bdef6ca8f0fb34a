"""From the links that may serve to a downlink: the scheduler, and then the analog design."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from orbitbf.arrays import Complex, Mask, Real, scipy
from orbitbf.errors import InputError
from orbitbf.model.antenna import AnalogView, matched, steering
from orbitbf.model.downlink import Downlink
from orbitbf.model.links import LinkSet
from orbitbf.planning.candidates import Candidates, CandidateView
from orbitbf.planning.price_schedule import by_price
from orbitbf.plugins.guard import Guard
from orbitbf.protocol.declaration import AnalogDesign, Scheduler
from orbitbf.protocol.satellite import Misuse
from orbitbf.protocol.stages import SchedulerView, analog, scheduler

# Keeps the weight of a user who has had nothing finite, as a share of the mean.
_LEAST_SO_FAR = 1e-3
# The rounding of single precision.
_MODULUS_TOLERANCE = 1e-6
_MOST_BITS = 32


@dataclass(frozen=True)
class Stages:
    scheduler: Scheduler
    analog: AnalogDesign
    seed: int
    names: Sequence[str]
    """The satellites' names, for error messages."""

    def scheduled(self, downlink: Downlink, candidates: Candidates, slot: int = 0) -> Downlink:
        """Return the downlink with the scheduler's choice of links, and analog beams for them."""
        serving = partial(self.aimed, downlink, slot)
        candidates = candidates.of_satellites(downlink.alive)
        links = candidates.links
        if not links or (candidates.given is not None and self.scheduler.name == "nearest"):
            return serving(candidates.plain(downlink.rf_chains))
        chains, most = downlink.rf_chains, candidates.max_serving
        view = SchedulerView(links, chains, downlink.weights, candidates.measure, most)
        if self.scheduler.built_in:
            view = CandidateView(downlink, candidates, serving)
        with Guard(self.scheduler, self.seed, slot)(f"in slot {slot + 1}", "schedule"):
            chosen = self._checked_mask(self.scheduler.configured(view), links, chains, most)
        return serving(links.where(chosen))

    def next_slot(
        self, first: Downlink, candidates: Candidates, total_bps: Real, alive: list[int], slot: int
    ) -> Downlink:
        """Return a later slot's downlink, scheduled with each weight over the rate so far."""
        # These weights give proportional fairness.
        so_far = total_bps / (total_bps.mean() or 1) + _LEAST_SO_FAR
        weights, users = np.zeros(len(so_far)), candidates.links.of_satellites(alive).users
        weights[users] = (first.weights / so_far)[users]
        later = replace(first.with_only(alive), weights=weights / (weights.max() or 1))
        return self.scheduled(later, candidates, slot)

    def aimed(self, downlink: Downlink, slot: int, schedule: LinkSet) -> Downlink:
        """Return the downlink with this schedule, and the analog beams for it."""
        design, channels = self.analog.configured, downlink.actual
        if design is matched:
            return downlink.serving(schedule)
        guard, width = Guard(self.analog, self.seed, slot), schedule.counts.max(initial=1)
        beams = np.zeros((len(self.names), channels.antennas, width), complex)
        for index in np.flatnonzero(schedule.counts).tolist():
            view = channels.analog_view(index, schedule.rows[index])
            shape = view.steering.T.shape
            with guard(f"on satellite {index} ({self.names[index]})", "design", index):
                beams[index, :, : shape[1]] = _checked_beams(design(view), shape)
        return downlink.serving(schedule, beams)

    def _checked_mask(
        self, given: object, links: LinkSet, rf_chains: int, most: int | None
    ) -> Mask:
        mask = np.asarray(given)
        if mask.dtype != bool or mask.shape != (len(links),):
            raise Misuse(
                f"it returned {_described(given)}: must be a mask of shape {(len(links),)}, with "
                "True or False for each link, as links.best gives"
            )
        counts = np.bincount(links.satellite[mask])
        for index in np.flatnonzero(counts > rf_chains)[:1]:
            raise Misuse(
                f"it gives satellite {index} ({self.names[index]}) {counts[index]} links: must be "
                f"at most its {rf_chains} RF chains"
            )
        counts = np.bincount(links.user[mask])
        for user in np.flatnonzero(counts > (most or np.inf))[:1]:
            raise Misuse(
                f"it gives user {user} {counts[user]} satellites: must be at most max_serving, "
                f"{most}, which links.best obeys"
            )
        return mask


def _checked_beams(given: object, shape: tuple[int, ...]) -> Complex:
    beams = np.asarray(given)
    if beams.dtype.kind not in "iufc" or beams.shape != shape:
        raise Misuse(
            f"it returned {_described(given)}: must be numbers of shape {shape}, for the antennas "
            "and the served users"
        )
    for antenna, column in np.argwhere(~(abs(abs(beams) - 1) <= _MODULUS_TOLERANCE))[:1]:
        raise Misuse(
            f"entry [{antenna}, {column}] has modulus {abs(beams[antenna, column]):.7g}: must be "
            "1, since a phase shifter sets only a phase"
        )
    return beams.astype(complex)


def _described(given: object) -> str:
    array = np.asarray(given)
    is_array = array.dtype != object
    return f"{array.dtype} of shape {array.shape}" if is_array else type(given).__name__


@scheduler("nearest")
def nearest(links: SchedulerView) -> Mask:
    """Each satellite takes its nearest users."""
    return links.best(-links.distance_m)


@scheduler("cover")
def cover(links: SchedulerView) -> Mask:
    """As many users as possible get one RF chain, and the nearest get the rest.

    The first part is an assignment of users to chains with the least total distance.
    """
    sats, users = 1 + links.satellite.max(), 1 + links.user.max()
    chains, distance_m = min(links.rf_chains, users), links.distance_m
    # Dearer than all visible links together, so that the most users are covered first.
    cost = np.full((sats, users), 1 + users * distance_m.max())
    cost[links.satellite, links.user] = distance_m
    chain, user = scipy.optimize.linear_sum_assignment(np.repeat(cost, chains, axis=0))
    reserved = np.full(users, -1)
    reserved[user] = chain // chains
    return links.best(np.where(reserved[links.user] == links.satellite, 1, -distance_m))


@scheduler("price")
def price(links: CandidateView) -> Mask:
    """The users who add most to the sum rate, thinned out so that their beams do not overlap."""
    chosen = np.zeros(len(links.user), bool)
    best = by_price(links.downlink, links.candidates, links.serving)
    chosen[links.candidates.links.places_of(best)] = True
    return chosen


analog("matched")(matched)


@analog("dft")
def dft(view: AnalogView) -> Complex:
    """Each user has the nearest of the array's N orthogonal DFT beams."""
    if (array := view._array) is None:
        raise InputError(
            "analog_beams = 'dft' needs the array's rows and columns, which a Problem lacks; "
            "give its beams as analog, or use quantised"
        )
    spectrum = np.fft.fft2(view.steering.reshape(-1, *array))  # aᵀf, for every beam f.
    nearest = abs(spectrum).reshape(view.steering.shape).argmax(1)
    return steering(2 * np.transpose(np.unravel_index(nearest, array)) / array, array).T


@analog("quantised")
def quantised(view: AnalogView, bits: int = 3) -> Complex:
    """The matched beams, with each phase rounded to so many bits."""
    if not 1 <= bits <= _MOST_BITS:
        raise InputError(f"param.bits = {bits}: must be a whole number from 1 to {_MOST_BITS}")
    step = 2 * np.pi / 2**bits
    return np.asarray(np.exp(1j * step * np.round(np.angle(matched(view)) / step)))
