"""What a map shows of a result. It is small enough to keep for every step of a pass."""

from dataclasses import dataclass

import numpy as np

from orbitbf.arrays import Indices, Real, power
from orbitbf.results.solution import Solution


@dataclass(frozen=True)
class TopView:
    """Positions are Earth-fixed."""

    user_m: Real
    """(U, 3)."""
    satellite_m: Real
    """(S, 3)."""
    user_rate_bps: Real
    """(U,)."""
    is_whole: bool
    """Whether it is of a whole constellation, whose beams are too many to show."""
    beams: Indices
    """(beams, 2): the satellite and the user of each that has over 1% of a satellite's power."""
    shares: Real
    """(beams,): of that power."""
    transmitting_m: Real
    """(at most S, 3): the satellites that serve someone. On one area, all of them."""

    @classmethod
    def of(cls, result: Solution) -> "TopView":
        """The result must have positions."""
        users, satellites = result.user_position_m, result.satellite_position_m
        assert users is not None
        assert satellites is not None
        is_whole, share = result.summary["scenario"].get("sats") == "all", np.zeros((0, 0))
        if not is_whole:
            pairs = zip(result.analog, result.digital[len(result.digital) // 2], strict=True)
            beam_w = np.array([power(f @ w).sum(0) for f, w in pairs])
            share = beam_w / (beam_w.sum(1).max() or 1)
        beams = np.argwhere(share > 0.01)
        busy = satellites if result.served is None else satellites[(result.served >= 0).any(1)]
        rates = result.user_rate_bps
        return cls(users, satellites, rates, is_whole, beams, share[share > 0.01], busy)
