"""Where the asynchronous model fails: for satellites, or users, that are at one spot.

It adds the copies of a stream in power at all other users. But copies whose paths to such a user
differ by less than the band resolves carry the same symbol, and add in amplitude.
"""

from collections.abc import Callable

import numpy as np

from orbitbf.arrays import Complex, Mask, Real, power, scipy
from orbitbf.errors import Caveat, some
from orbitbf.model.downlink import Downlink
from orbitbf.model.earth import LIGHT_M_S
from orbitbf.model.links import LinkSet
from orbitbf.model.sums import Reception

# In a narrower band the delays may not part two copies, but their Doppler shifts do.
_LEAST_WIDTH_HZ = 20e6
# A user's rate must be off by this share to earn a warning.
_TOLERANCE = 0.05


def crowded(satellite_m: Real, user_m: Real, width_hz: float) -> tuple[Mask, Mask]:
    """Return masks of the satellites, and users, so near another that a stream's copies may align.

    Two paths differ by about the satellites' separation times the users' separation, over the
    height.
    """
    height_m = np.linalg.norm(satellite_m, axis=1).max() - np.linalg.norm(user_m, axis=1).min()
    near_m = np.sqrt(4 * abs(height_m) * _resolution_m(width_hz))
    satellites, users = (
        scipy.spatial.KDTree(m).query(m, 2)[0][:, 1] < near_m for m in (satellite_m, user_m)
    )
    return satellites, users


def who_is_close(satellites: Mask, users: Mask) -> str:
    """Return "satellites", "users" or "satellites and users": whichever mask marks anyone."""
    return " and ".join(["satellites"] * int(satellites.any()) + ["users"] * int(users.any()))


def one_spot_caveat(
    downlink: Downlink, beams: Complex, reception: Callable[[], Reception]
) -> Caveat | None:
    """Return a warning if aligned copies change a user's rate, judged on the middle subband."""
    channels, schedule, band = downlink.geometry, downlink.schedule, downlink.band
    has_copies = len(schedule) > len(schedule.users)
    if downlink.interference.name == "coherent" or not channels or not has_copies:
        return None
    views, middle, sending = downlink.views, band.subbands // 2, schedule.counts > 0
    satellite_m, near_satellite = channels.satellites.position_m, np.zeros_like(sending)
    near_satellite[sending], near_user = crowded(
        satellite_m[sending], channels.users.position_m[views.users], band.width_hz
    )
    copies = []  # Each suspect copy's satellite, stream, user and amplitude.
    for batch in views.batches:
        streams, near = batch.streams, near_satellite[batch.satellites, None]
        row, slot = np.nonzero((streams >= 0) & (near | near_user[streams]))
        users = batch.users[row]
        others = (users >= 0) & (users != streams[row, slot, None])
        pick, column = np.nonzero(others & (near[row] | near_user[users]))
        row, slot = row[pick], slot[pick]
        beam = beams[middle % len(beams), batch.satellites[row], slot, : batch.analog.shape[1]]
        gain = batch.mean[middle, row, column] * (beam * batch.response[row, column]).sum(1)
        copies.append((batch.satellites[row], streams[row, slot], users[pick, column], gain))
    satellite, stream, user, gain = map(np.concatenate, zip(*copies, strict=True))
    ways = (LinkSet(schedule.shape, satellite, views.users[end]) for end in (user, stream))
    longer_m = np.subtract(*(channels.slant(way)[0] for way in ways))
    carrier_hz = channels.radio.medium.frequency_hz.mean()
    order = np.lexsort([longer_m, stream, user])
    user, longer_m, pair = user[order], longer_m[order], (user * len(near_user) + stream)[order]
    gain = gain[order] * np.exp(-2j * np.pi * longer_m * carrier_hz / LIGHT_M_S)
    apart = np.diff(longer_m, prepend=0) > _resolution_m(band.width_hz)
    firsts = np.flatnonzero(apart | (np.diff(pair, prepend=-1) > 0))
    gained = power(np.add.reduceat(gain, firsts)) - np.add.reduceat(power(gain), firsts)
    extra = np.bincount(user[firsts], gained, len(near_user))
    if abs(extra).max() < _TOLERANCE:  # No rate can then change by as much.
        return None
    heard = reception()
    signal, rest = heard.signal[middle], heard.interference[middle]
    modelled, real = Reception(signal, rest).rate(), Reception(signal, rest + extra).rate()
    wrong = abs(real - modelled) > _TOLERANCE * np.maximum(modelled, 0.01 * modelled.mean())
    if not wrong.any():
        return None
    blamed = satellite[order][wrong[user]]
    return Caveat(
        "one-spot",
        f"some {who_is_close(near_satellite[blamed], near_user[wrong])} are at one spot, where the "
        f"asynchronous model fails: the rates of users {some(views.users[wrong])} are off by over "
        f"{_TOLERANCE:.0%}, and on the air the sum rate is about {real.sum() / modelled.sum():.0%} "
        "of the one given",
    )


def _resolution_m(width_hz: float) -> float:
    """Return the difference between two paths up to which their copies count as aligned."""
    return LIGHT_M_S / max(width_hz, _LEAST_WIDTH_HZ) / 2
