"""Which satellite serves which users.

Each scheduler takes the distances (S, U), infinite where a user cannot see a satellite, and
returns the schedule (S, U).
"""

import numpy as np

from orbitbf.arrays import Mask, Real


def nearest(distance_m: Real, rf_chains: int) -> Mask:
    """Each satellite takes its nearest users. Of two at the same distance it takes the first."""
    schedule = np.zeros(distance_m.shape, dtype=bool)
    chosen = np.argsort(distance_m, axis=1, kind="stable")[:, :rf_chains]
    np.put_along_axis(schedule, chosen, True, axis=1)
    return np.asarray(schedule & (distance_m < np.inf))


def single(distance_m: Real, rf_chains: int) -> Mask:
    """S³: each user goes to its nearest satellite, which keeps the nearest of those."""
    is_nearest = np.arange(len(distance_m))[:, None] == distance_m.argmin(axis=0)
    return nearest(np.where(is_nearest, distance_m, np.inf), rf_chains)


def cover(distance_m: Real, rf_chains: int) -> Mask:
    """Give as many users as possible one RF chain, then spend the rest on the nearest users.

    The first part is an assignment of users to chains with the least total distance.
    """
    from scipy.optimize import linear_sum_assignment

    users = distance_m.shape[1]
    chains = min(rf_chains, users)
    visible = distance_m < np.inf
    # Dearer than all visible links together, so that the most users are covered first.
    out_of_sight = 1 + users * distance_m[visible].max(initial=0)
    cost = np.repeat(np.where(visible, distance_m, out_of_sight), chains, axis=0)
    chain, user = linear_sum_assignment(cost)
    reserved = np.zeros_like(visible)
    reserved[chain // chains, user] = True
    return nearest(np.where(reserved & visible, -1, distance_m), rf_chains)
