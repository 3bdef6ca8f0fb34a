"""The built-in schedulers, which mark the links that serve, and the built-in analog designs."""

import numpy as np

from orbitbf.arrays import Complex, Mask, scipy
from orbitbf.errors import InputError
from orbitbf.model.antenna import AnalogView, matched, steering
from orbitbf.planning.candidates import CandidateView
from orbitbf.planning.price_schedule import by_price
from orbitbf.protocol.stages import SchedulerView, analog, scheduler

_MOST_BITS = 32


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
    """The users who are worth most, thinned out so that their beams do not overlap."""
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
