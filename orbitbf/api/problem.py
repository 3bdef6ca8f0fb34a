"""The public problem."""

import warnings
from typing import Self

from orbitbf.planning.export import LEFT_OUT, arguments_of
from orbitbf.planning.problem import ChannelStatistics
from orbitbf.settings.scenario import Scenario


class Problem(ChannelStatistics):
    """The statistics of the channels h[s, u] = α[s, u] · steering[s, u], on B equal subbands.

    It stands in for a scenario's geometry in `solve` and `score`. There are S satellites with N
    antennas each, U users and K subcarriers, and α is a link's Rician gain.

    Args:
        steering: (S, U, N) or (B, S, U, N), with the element's gain.
        path_gain: (S, U) or (B, S, U), the mean of |α|², linear.
        rician_factor: (S, U), linear. Infinity is pure line of sight.
        schedule: (S, U), true where the satellite serves the user.
        power_w: Each satellite's power per subcarrier.
        noise_w: The noise power per subcarrier.
        bandwidth_hz: The width of the whole band.
        analog: (S, N, T), a column for each served user. By default they match `steering`.
        subcarrier_gain: (K,), each subcarrier's path gain over its subband's. By default 1.
        satellite_position_m: (S, 3), Earth-fixed, for link latency and the default mesh.

    Raises:
        InputError: An array has the wrong shape, or a value is out of range.

    Examples:
        One antenna reaches one user at an SNR of 3, which gives log2(1 + 3) bit/s in 1 Hz.

        >>> import orbitbf
        >>> problem = orbitbf.Problem(
        ...     steering=[[[1.0]]],
        ...     path_gain=[[3.0]],
        ...     rician_factor=[[float("inf")]],
        ...     schedule=[[True]],
        ...     power_w=1,
        ...     noise_w=1,
        ...     bandwidth_hz=1,
        ... )
        >>> round(orbitbf.solve(problem, "mrt").sum_rate_bps, 9)
        2.0
    """

    @classmethod
    def from_scenario(cls, scenario: Scenario) -> Self:
        """Return a scenario's true channels, with its schedule. Solving both gives the same rate.

        Weights and phase error are settings of the solve, and a warning says to give them again.
        """
        arguments, caveats = arguments_of(scenario)
        for caveat in caveats:
            if caveat.code == LEFT_OUT:
                warnings.warn(str(caveat), stacklevel=2)
        return cls(**arguments)
