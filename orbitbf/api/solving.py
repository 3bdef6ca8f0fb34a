"""Solving and scoring in this process, and the result of either."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from orbitbf import plots
from orbitbf.api.problem import Problem
from orbitbf.arrays import Complex
from orbitbf.errors import InputError, brief
from orbitbf.execution import execute
from orbitbf.machine.host import blas
from orbitbf.planning.prepare import prepare
from orbitbf.plots.options import FigureOptions
from orbitbf.results import given_beams, given_world
from orbitbf.results.given_beams import Hold, held
from orbitbf.results.identity import satellites_of
from orbitbf.results.solution import Solution, open_result, read_result
from orbitbf.runtime.pool import InlinePool
from orbitbf.settings.base import Spelt
from orbitbf.settings.scenario import Scenario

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


def solve(source: Scenario | Problem, scheme: str | None = None, **settings: Any) -> Result:
    """Design every satellite's beams in this process, and score them.

    Satellite s sends F_s W_s, with analog beams F_s (N, T) toward its T users, and digital beams
    W_s under ‖F_s W_s‖² ≤ P/K on each of the K subcarriers. A user's rate is the hardening bound

        Σ_k Δf log2(1 + |F|² / (I + σ²))

    where F is the mean amplitude of its own stream, and I the power of all else that it receives.

    Args:
        source: A scenario, or your own channel statistics.
        scheme: Such as "central", "ring:exact" or one of your own. The default is the scenario's.
        **settings: Any other setting, such as `exchange="exact"`. These override the scenario's.

    Returns:
        The rates in bit/s, the beams, the link traffic and the times.

    Raises:
        InputError: A setting, array or file is not usable.
        RunError: A scheme of your own made a mistake.

    Examples:
        >>> import orbitbf
        >>> result = orbitbf.solve(orbitbf.Scenario(sats=4, subbands=1), "ring:exact")
        >>> result.summary["mrt_sum_rate_bps"] < result.sum_rate_bps < result.upper_bound_bps
        True
    """
    with InlinePool() as pool:
        job = prepare(source, **on_backend("inline", scheme, settings))
        return Result(**vars(execute(job, pool).result))


def score(
    world: Scenario | Problem | Result,
    *,
    analog: Complex,
    digital: Complex,
    hold: Hold = "frozen",
    **settings: Any,
) -> Result:
    """Score beams that were designed elsewhere, by the rate that `solve` scores every scheme by.

    Shapes have B subbands, S satellites, N antennas, T RF chains and U users.

    Args:
        world: The channels and the schedule. A result keeps its satellites, users and schedule,
            whatever the settings.
        analog: (S, N, T): each satellite's F.
        digital: (B, S, T, U): its W in √W, or (S, T, U) for all subbands. For `sats="all"` it is
            (B, S, T, T), with a column for each served user, as in a result's `served_digital`.
        hold: How a result's beams are held until another `time`: "frozen" as they are, or
            "steered", with each analog beam following its user.
        **settings: Such as `certify=True` or `time`. These override the world's.

    Returns:
        A result with the rates in bit/s, and with no iterations or traffic.

    Raises:
        InputError: The beams do not fit the world, pass the power limit or break the schedule.
            Or a setting would change a result's satellites, users or schedule.

    Examples:
        >>> import orbitbf
        >>> result = orbitbf.solve(orbitbf.Scenario(subbands=1), "mrt")
        >>> quieter = orbitbf.score(result, analog=result.analog, digital=result.digital / 2)
        >>> quieter.sum_rate_bps < result.sum_rate_bps
        True
    """
    return score_on(world, analog, digital, hold, settings)


def score_on(
    world: given_world.Given, analog: Complex, digital: Complex, hold: Hold, given: Spelt | Scenario
) -> Result:
    """Do as `score` does. `given` holds settings, or a whole scenario to replace a result's."""
    analog = given_beams.as_numbers("analog", analog, 3)
    digital = given_beams.as_numbers("digital", digital, 3, 4)
    digital = digital.reshape(-1, *digital.shape[-3:])
    if hold not in ("frozen", "steered"):
        raise InputError(f"hold = {brief(hold)}: must be one of frozen, steered")
    with blas().limit(limits=1):
        job = given_world.job_for(world, digital, given)
        beams, design = given_beams.checked(job, analog, digital)
        now = job.downlink.geometry
        if now and isinstance(world, Solution) and world.array_axes is not None:
            then = satellites_of(world)
            if job.downlink.lost or (then.position_m != now.satellites.position_m).any():
                if hold == "steered":
                    given_beams.check_steerable(beams, then, job)
                design = held(beams, then, job, hold)
        elif hold == "steered":
            raise InputError("hold = 'steered' needs a result with positions, from which to move")
        return Result(**vars(given_beams.scored(job, design)))


def on_backend(backend: str, scheme: str | None, settings: Spelt) -> Spelt:
    """Return a call's settings with its scheme and backend, and refuse any other backend."""
    if settings.get("backend", backend) != backend:
        raise InputError(
            f"backend = {settings['backend']!r}: orbitbf.solve is inline, and "
            "orbitbf_cluster.solve runs on ray"
        )
    return settings | {"backend": backend} | ({} if scheme is None else {"scheme": scheme})
