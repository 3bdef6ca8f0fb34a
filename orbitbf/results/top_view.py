"""What a map shows of a result. It is small enough to keep for every step of a pass."""

from dataclasses import dataclass

import numpy as np

from orbitbf.arrays import Indices, Real
from orbitbf.results.formats import FORMATS
from orbitbf.results.solution import Solution


@dataclass(frozen=True)
class TopView:
    """The users, satellites and beams of a result, with Earth-fixed positions."""

    user_m: Real
    """(U, 3): the users' positions."""
    satellite_m: Real
    """(S, 3): the satellites' positions."""
    user_rate_bps: Real
    """(U,): each user's rate."""
    beams: Indices
    """(beams, 2): the satellite and user of each beam whose entry in `shares` is over 1%."""
    shares: Real
    """Each beam's power on the middle subband, as a share of the busiest satellite's total.

    Only a result of one area lists any beams.
    """
    transmitting_m: Real
    """(at most S, 3): the satellites that serve someone. On one area, all of them."""

    @classmethod
    def of(cls, result: Solution) -> "TopView":
        """Return the positions, rates and beams that a map needs, from a result with positions."""
        user_m, satellite_m = map(np.asarray, (result.user_position_m, result.satellite_position_m))
        share, transmits = FORMATS[result.summary["format"]].beam_shares(vars(result))
        busy_m = satellite_m[transmits]
        beams = np.argwhere(share > 0.01)
        return cls(user_m, satellite_m, result.user_rate_bps, beams, share[share > 0.01], busy_m)
