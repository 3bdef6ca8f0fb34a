"""The arrays of a result, in either format. docs/files.md describes each."""

from collections.abc import Sequence

import numpy as np

from orbitbf.model.downlink import Downlink
from orbitbf.model.links import LinkSet
from orbitbf.results.beams import Beams
from orbitbf.results.scoring import Design, Score

Arrays = dict[str, np.ndarray]


def largest_arrays(downlink: Downlink, slots: int, result_format: int) -> dict[str, int]:
    """Return their sizes in bytes, which are known before the solve."""
    (sats, users), subbands = downlink.schedule.shape, downlink.band.subbands
    chains = min(users, downlink.rf_chains)
    analog, column = 16 * sats * downlink.actual.antennas * chains, 16 * subbands * sats * chains
    if result_format == 2:
        gains = 8 * subbands * len(downlink.links)
        return {"analog": analog, "link_path_gain": gains, "served_digital": column * chains}
    return {"digital": column * users, "analog": analog, "slot_schedule": slots * sats * users}


def arrays_of(design: Design, scores: Sequence[Score], result_format: int) -> Arrays:
    """`design` is that of the last slot."""
    downlink, beams = design.downlink, design.in_watts()
    arrays = {"analog": beams.analog, "slot_rate_bps": np.array([s.user_bps for s in scores])}
    arrays |= _WRITERS[result_format](downlink, beams, [score.schedule for score in scores])
    if geometry := downlink.geometry:
        arrays["satellite_position_m"] = geometry.satellites.position_m
        arrays["array_axes"] = geometry.satellites.axes
        arrays["frequency_hz"] = geometry.radio.medium.frequency_hz
        arrays["user_position_m"] = geometry.users.position_m
    if downlink.limits and downlink.limits.sites:
        arrays["site_position_m"] = downlink.limits.sites.ground.position_m
    return {name: np.ascontiguousarray(array) for name, array in arrays.items()}


def _as_tables(downlink: Downlink, beams: Beams, schedules: list[LinkSet]) -> Arrays:
    links = LinkSet.of_mask(np.ones(shape := downlink.schedule.shape, bool))
    return {
        "path_gain": downlink.actual.path_gain(links).reshape(-1, *shape),
        "rician_factor": downlink.actual.rician_factor(links).reshape(shape),
        "schedule": downlink.schedule.table(),
        "digital": beams.table(),
        "slot_schedule": np.array([schedule.table() for schedule in schedules]),
        "phase_error_rad": downlink.phase_error_rad(links).reshape(shape),
    }


def _as_lists(downlink: Downlink, beams: Beams, schedules: list[LinkSet]) -> Arrays:
    """Only the links above the horizon from a transmitting satellite to a served user are kept."""
    links, chains = downlink.links, beams.digital.shape[3]
    gain, transmits = links.measured(downlink.actual.path_gain), downlink.schedule.counts > 0
    kept = transmits[links.satellite] & gain.any(0)
    kept[links.places_of(downlink.schedule)] = True
    links = links.where(kept)
    return {
        "served": downlink.schedule.padded(chains),
        "served_digital": beams.digital,
        "link_satellite": links.satellite,
        "link_user": links.user,
        "link_path_gain": gain[:, kept],
        "link_rician_factor": links.measured(downlink.actual.rician_factor),
        "link_phase_error_rad": downlink.phase_error_rad(links),
        "slot_served": np.array([schedule.padded(chains) for schedule in schedules]),
    }


_WRITERS = {1: _as_tables, 2: _as_lists}
