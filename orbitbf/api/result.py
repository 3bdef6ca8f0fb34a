"""The public result."""

from pathlib import Path
from typing import TYPE_CHECKING

from orbitbf import plots
from orbitbf.plots.options import FigureOptions
from orbitbf.results.solution import Solution, open_result, read_result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(Solution):
    """What `solve`, `score` and `load` return: a summary, and the arrays behind it.

    Shapes have B subbands, S satellites, N antennas, T RF chains, U users and L links. With slots,
    rates are means over them, and the arrays are the last one's. A result of a `Problem` has no
    positions, axes or frequencies. One of `sats="all"` has the arrays from `served` on, in place of
    those that have both an S and a U. An array that a result lacks is None.

    Attributes:
        summary: The dictionary that `--json` prints: rates, traffic, times and warnings.
        path_gain: (B, S, U): each link's mean power gain, linear, without the element's gain.
        rician_factor: (S, U), linear.
        schedule: (S, U): true where the satellite has a beam for the user.
        analog: (S, N, T): F, with a column for each served user, ascending, and then zeros.
        digital: (B, S, T, U): W in √W, so that ‖F W‖² is the power on one subcarrier.
        satellite_position_m: (S, 3), Earth-fixed.
        user_position_m: (U, 3), Earth-fixed.
        array_axes: (S, 3, 3): unit rows across the orbit, along it, and down.
        frequency_hz: (B,): the centres of the subbands.
        slot_rate_bps: (slots, U): each user's rate in each slot.
        slot_schedule: (slots, S, U): the schedule of each slot.
        phase_error_rad: (S, U): the standard deviation of each link's phase.
        served: (S, T): each satellite's users, and then -1.
        served_digital: (B, S, T, T): W in √W, with column j for `served[s, j]`.
        link_satellite: (L,): of each link above the horizon that carries or disturbs a stream.
        link_user: (L,): its user.
        link_path_gain: (B, L), as `path_gain`.
        link_rician_factor: (L,), linear.
        link_phase_error_rad: (L,), as `phase_error_rad`.
        slot_served: (slots, S, T): `served` in each slot.
        site_position_m: (P, 3), Earth-fixed: the protected sites, if the run has any.

    Examples:
        >>> import orbitbf
        >>> result = orbitbf.solve(orbitbf.Scenario(sats=2, users=5, subbands=1), "zf")
        >>> result.digital.shape, result.user_rate_bps.shape
        ((1, 2, 5, 5), (5,))
    """

    def plot(
        self, *, journal_columns: float = 2, title: bool = True, notes: bool = True
    ) -> "Figure":
        """Draw the map, the convergence and the users' rates, as `--plot` does.

        Up to 32 users get a bar each, and more a distribution. A whole constellation gets the
        world map. The arguments are those of `plot_sweep`.
        """
        return plots.run.run_figure(self, FigureOptions(journal_columns, title, notes))


def load(path: str | Path) -> Result:
    """Read a `.npz` or `.mat` file that `Result.save` or `--out` wrote, in any release.

    This never runs code from the file, and needs none of the plug-ins that made it.

    Raises:
        InputError: The file is missing, damaged, or of a newer format.
    """
    summary, arrays = read_result(open_result(Path(path)))
    return Result(summary, **arrays)
