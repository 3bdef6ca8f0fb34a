"""The two formats of a result's arrays, each with its own writing, reading, sizes and checks.

docs/files.md describes every array.
"""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from orbitbf.arrays import Complex, Mask, Real, power
from orbitbf.errors import InputError
from orbitbf.files.arrays import ArrayFile
from orbitbf.model.downlink import Downlink
from orbitbf.model.links import LinkSet, Tabled
from orbitbf.results.scoring import Beams, Design, Score

Arrays = dict[str, np.ndarray]

# Each array's shape and type, and the setting whose presence in the summary says that the run made
# it. A `.mat` file has no table of contents, so only this tells that one was cut between arrays.
_Contents = dict[str, tuple[str, type, str | None]]
_COMMON: _Contents = {
    "analog": ("SNT", complex, None),
    "satellite_position_m": ("S3", float, "sats"),
    "user_position_m": ("U3", float, "sats"),
    "array_axes": ("S33", float, "sats"),
    "frequency_hz": ("B", float, "sats"),
    "slot_rate_bps": ("LU", float, "slots"),
    "site_position_m": ("P3", float, "protect"),
}


class Tables:
    """Format 1 of a result, for one area: its arrays have an entry for every satellite and user."""

    contents: ClassVar[_Contents] = {
        "path_gain": ("BSU", float, None),
        "rician_factor": ("SU", float, None),
        "schedule": ("SU", bool, None),
        **_COMMON,
        "digital": ("BSTU", complex, None),
        "slot_schedule": ("LSU", bool, "slots"),
        "phase_error_rad": ("SU", float, "phase_error_deg"),
    }
    column_name = "user {0} ({1})"
    """The template by which an error names a column of the digital beams: its number and user."""

    def sizes(self, downlink: Downlink, slots: int, analog: int, column: int) -> dict[str, int]:
        """Map the largest arrays to their bytes, from those of `analog` and of one user's W."""
        sats, users = downlink.schedule.shape
        return {"digital": column * users, "analog": analog, "slot_schedule": slots * sats * users}

    def arrays(self, downlink: Downlink, beams: Beams, schedules: list[LinkSet]) -> Arrays:
        """Return format 1's tables by satellite and user: gains, schedules, W and phase errors."""
        served, links = beams.served, LinkSet.every(shape := beams.served.shape)
        digital = np.zeros((*beams.digital.shape[:3], shape[1]), complex)
        _, column = np.nonzero(served.padded(beams.digital.shape[3]) >= 0)
        digital[:, served.satellite, :, served.user] = beams.digital[:, served.satellite, :, column]
        return {
            "path_gain": downlink.actual.path_gain(links).reshape(-1, *shape),
            "rician_factor": downlink.actual.rician_factor(links).reshape(shape),
            "schedule": downlink.schedule.table(),
            "digital": digital,
            "slot_schedule": np.array([schedule.table() for schedule in schedules]),
            "phase_error_rad": downlink.phase_error_rad(links).reshape(shape),
        }

    def check(self, file: ArrayFile, arrays: Arrays, users: int) -> None:
        """Check nothing: this format stores no satellite or user numbers that could be wrong."""

    def schedule(self, arrays: Arrays, users: int) -> LinkSet:
        return LinkSet.of_mask(arrays["schedule"])

    def channels(self, arrays: Arrays, shape: tuple[int, int]) -> tuple[Tabled, Tabled]:
        """Return the stored path gains and Rician factors."""
        links, gain = LinkSet.every(shape), arrays["path_gain"]
        factor = arrays["rician_factor"].ravel()
        return Tabled(links, gain.reshape(len(gain), -1)), Tabled(links, factor)

    def columns(self, schedule: LinkSet, chains: int) -> LinkSet:
        """Return the pairs of a satellite and a column of its W, a user, that may be non-zero."""
        return schedule

    def served_columns(self, digital: Complex, schedule: LinkSet) -> Complex:
        """Return the digital beams as `Beams` holds them, with a column for each served user."""
        users = schedule.padded(schedule.counts.max(initial=1))[None, :, None]
        return np.asarray(np.take_along_axis(digital, users, -1) * (users >= 0))

    def beam_shares(self, arrays: Arrays) -> tuple[Real, Mask]:
        """Return each beam's relative power (S, U) for a map, and the satellites that it shows."""
        pairs = zip(arrays["analog"], arrays["digital"][len(arrays["digital"]) // 2], strict=True)
        beam_w = np.array([power(f @ w).sum(0) for f, w in pairs])
        return beam_w / (beam_w.sum(1).max() or 1), np.ones(len(beam_w), bool)

    def check_has_every_path(self) -> None:
        """Raise `InputError` unless the format has the path from every satellite to every user."""


class Lists:
    """Format 2 of a result, for a whole constellation: it lists only the links that matter."""

    contents: ClassVar[_Contents] = {
        "served": ("ST", np.intp, None),
        **_COMMON,
        "served_digital": ("BSTT", complex, None),
        "link_satellite": ("K", np.intp, None),
        "link_user": ("K", np.intp, None),
        "link_path_gain": ("BK", float, None),
        "link_rician_factor": ("K", float, None),
        "link_phase_error_rad": ("K", float, None),
        "slot_served": ("LST", np.intp, None),
    }
    column_name = "column {0}"

    def sizes(self, downlink: Downlink, slots: int, analog: int, column: int) -> dict[str, int]:
        gains = 8 * downlink.band.subbands * len(downlink.links)
        chains = min(len(downlink.weights), downlink.rf_chains)
        return {"analog": analog, "link_path_gain": gains, "served_digital": column * chains}

    def arrays(self, downlink: Downlink, beams: Beams, schedules: list[LinkSet]) -> Arrays:
        """Return format 2's arrays: the served users, W, and the gains of the links that matter."""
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

    def check(self, file: ArrayFile, arrays: Arrays, users: int) -> None:
        """Refuse satellite or user numbers out of range or order, which give wrong rates."""
        served, satellite, user = arrays["served"], arrays["link_satellite"], arrays["link_user"]
        for name, least, count in (
            ("link_satellite", 0, len(served)),
            ("link_user", 0, users),
            ("served", -1, users),
            ("slot_served", -1, users),
        ):
            if ((arrays[name] < least) | (arrays[name] >= count)).any():
                raise file.damaged(f"{name} must be from {least} to {count - 1}")
        links = satellite * users + user
        if (np.diff(links) <= 0).any():
            raise file.damaged(
                "the links must be in the order of link_satellite and then link_user"
            )
        in_use = served >= 0
        if (in_use[:, 1:] & (~in_use[:, :-1] | (np.diff(served) <= 0))).any():
            raise file.damaged("each row of served must ascend, and then be -1")
        if not np.isin(np.nonzero(in_use)[0] * users + served[in_use], links).all():
            raise file.damaged("served has a user to whom that satellite has no link")

    def schedule(self, arrays: Arrays, users: int) -> LinkSet:
        return LinkSet.of_rows([row[row >= 0] for row in arrays["served"]], users)

    def channels(self, arrays: Arrays, shape: tuple[int, int]) -> tuple[Tabled, Tabled]:
        links = LinkSet(shape, arrays["link_satellite"], arrays["link_user"])
        return Tabled(links, arrays["link_path_gain"]), Tabled(links, arrays["link_rician_factor"])

    def columns(self, schedule: LinkSet, chains: int) -> LinkSet:
        return LinkSet.of_mask(schedule.padded(max(chains, schedule.counts.max())) >= 0)

    def served_columns(self, digital: Complex, schedule: LinkSet) -> Complex:
        return digital

    def beam_shares(self, arrays: Arrays) -> tuple[Real, Mask]:
        return np.zeros((0, 0)), np.asarray((arrays["served"] >= 0).any(1))

    def check_has_every_path(self) -> None:
        raise InputError(
            "a whole constellation is too large to transmit; give sats a number, such as 16"
        )


FORMATS: dict[int, Tables | Lists] = {1: Tables(), 2: Lists()}


def largest_arrays(downlink: Downlink, slots: int, result_format: int) -> dict[str, int]:
    """Return the sizes in bytes of a result's largest arrays, which are known before the solve."""
    sats, users = downlink.schedule.shape
    row = 16 * sats * min(users, downlink.rf_chains)
    analog, column = row * downlink.actual.antennas, row * downlink.band.subbands
    return FORMATS[result_format].sizes(downlink, slots, analog, column)


def arrays_of(design: Design, scores: Sequence[Score], result_format: int) -> Arrays:
    """Return a result's arrays, from the last slot's design and every slot's score."""
    downlink, beams = design.downlink, design.in_watts()
    arrays = {"analog": beams.analog, "slot_rate_bps": np.array([s.user_bps for s in scores])}
    arrays |= FORMATS[result_format].arrays(downlink, beams, [score.schedule for score in scores])
    if geometry := downlink.geometry:
        arrays["satellite_position_m"] = geometry.satellites.position_m
        arrays["array_axes"] = geometry.satellites.axes
        arrays["frequency_hz"] = geometry.radio.medium.frequency_hz
        arrays["user_position_m"] = geometry.users.position_m
    if downlink.limits and downlink.limits.sites:
        arrays["site_position_m"] = downlink.limits.sites.ground.position_m
    return {name: np.ascontiguousarray(array) for name, array in arrays.items()}
