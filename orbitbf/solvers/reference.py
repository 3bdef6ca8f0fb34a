"""The paper's convex problems, stated in CVXPY and solved one subband at a time.

The solver is the paper's ECOS where that is installed, and otherwise Clarabel.

This is the judge of `native`, and the peer that it races. So each problem is in its smallest form,
in real numbers, and is built once for each shape: later calls only set its parameters.
CVXPY also keeps its compiled form, except for the joint step and very large problems.
"""

import ctypes
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from signal import SIGINT, raise_signal
from typing import Any

import cvxpy as cp
import numpy as np

from orbitbf.arrays import Complex, Real
from orbitbf.errors import RunError
from orbitbf.model.interference import Asynchronous
from orbitbf.model.objective import Receivers
from orbitbf.model.view import LocalView

NAME = "ecos" if cp.ECOS in cp.installed_solvers() else "clarabel"

_TITLES = {"ecos": "ECOS", "clarabel": "Clarabel"}
_OPTIONS: dict[str, dict[str, Any]] = {
    "ecos": {"solver": cp.ECOS},
    # A warm start would keep the last problem's scaling, and tie an answer to what ran before it.
    "clarabel": {"solver": cp.CLARABEL, "warm_start": False, "max_threads": 1},
}
# Variables times parameters. Compiling that many takes about 150 MB.
_MOST_COMPILED = 2e6


@dataclass(frozen=True)
class _Block:
    """One satellite's unknown, with a column for each beam, and its parameters."""

    beams: Any
    quadratic: Any
    linear: Any
    shared: Any


@lru_cache(maxsize=16)
def _beam_problem(
    ranks: tuple[int, ...], streams: tuple[tuple[int, ...], ...], users: int
) -> tuple[Any, list[_Block]]:
    """Build the CVXPY problem of least Σ_s (‖R_s X_s‖² - 2 ⟨C_s, X_s⟩) + ‖Σ_s P_s X_s‖².

    X_s is a satellite's beams, with ‖X_s‖ ≤ 1. The parameters R, C and P are `_Block`'s quadratic,
    linear and shared. In the last sum each beam is added to the other satellites' for the same
    user.
    """
    blocks, cost, mean = [], 0, 0
    every_stream = np.unique(np.concatenate(streams))
    for rank, served in zip(ranks, streams, strict=True):
        shape = (2 * rank, len(served))
        sizes = (2 * rank, 2 * rank), shape, (2 * users, 2 * rank)
        block = _Block(cp.Variable(shape), *map(cp.Parameter, sizes))
        cost += cp.sum_squares(block.quadratic @ block.beams)
        cost -= 2 * cp.sum(cp.multiply(block.linear, block.beams))
        mean += block.shared @ block.beams @ (np.array(served)[:, None] == every_stream)
        blocks.append(block)
    cost += cp.sum_squares(mean) if len(blocks) > 1 else 0
    limits = [cp.norm(block.beams, "fro") <= 1 for block in blocks]
    return cp.Problem(cp.Minimize(cost), limits), blocks


def local(view: LocalView, receivers: Receivers, others: Complex) -> Complex:
    if (others := view.interference.in_phase(view, others)).ndim == 2:
        others = others[:, :, None] * (view.served[:, None] == np.arange(view.mean.shape[1]))
    return _best_beams([view], receivers, [others])[0]


def joint(
    views: Sequence[LocalView], receivers: Receivers, beams: Sequence[Complex]
) -> list[Complex]:
    if isinstance(views[0].interference, Asynchronous):
        return _best_asynchronous_beams(views, receivers, beams)
    return _best_beams(views, receivers, [np.zeros((len(rows), 1, 1)) for rows in beams])


def _best_beams(
    views: Sequence[LocalView], receivers: Receivers, others: Sequence[Complex]
) -> list[Complex]:
    """Return these satellites' beams of least weighted mean squared error, found by CVXPY."""
    subbands, users = receivers.weight.shape
    beams = [np.zeros((subbands, len(v.served), v.response.shape[-1]), complex) for v in views]
    active = [index for index, rows in enumerate(beams) if rows.size]
    if not active:
        return beams
    streams = [views[index].served for index in active]
    streams = streams if len(active) > 1 else [np.arange(len(streams[0]))]
    ranks = tuple(beams[index].shape[2] for index in active)
    problem, blocks = _beam_problem(ranks, tuple(map(tuple, streams)), users)
    for band in np.flatnonzero(receivers.penalty.any(1)):
        mu, nu = receivers.equaliser[band, :, None], receivers.weight[band, :, None]
        here = [views[index].on_subbands(slice(band, band + 1)) for index in active]
        means = [mu * view.mean.T * view.response.reshape(users, -1) for view in here]
        # The solver's tolerances are absolute, so bring the objective near 1 at any power.
        size = sum(np.linalg.norm(nu * mean, axis=1).max() for mean in means) or 1.0
        weight = nu / size
        for index, view, mean, block in zip(active, here, means, blocks, strict=True):
            fading = abs(mu) * np.sqrt(weight * view.variance.T) * view.response.reshape(users, -1)
            shared = np.sqrt(weight) * mean
            factor = fading if len(blocks) > 1 else np.vstack([fading, shared])
            factor = np.vstack([factor, _mask_rows(view) / np.sqrt(size)])
            error = np.eye(users)[:, view.served] - mu * others[index][band].T
            linear = (weight * mean).conj().T @ error
            tall = np.vstack([factor, np.zeros((factor.shape[1],) * 2)])
            square: Any = np.linalg.qr(tall, mode="r")
            block.quadratic.value, block.shared.value = _as_real(square), _as_real(shared)
            block.linear.value = np.vstack([linear.real, linear.imag])
        solve(problem)
        for index, block in zip(active, blocks, strict=True):
            real, imaginary = np.split(block.beams.value, 2)
            # The solver meets the power limit only to its tolerance.
            excess = max(1.0, float(np.linalg.norm(block.beams.value)))
            beams[index][band] = (real + 1j * imaginary).T / excess
    return beams


def _best_asynchronous_beams(
    views: Sequence[LocalView], receivers: Receivers, beams: Sequence[Complex]
) -> list[Complex]:
    """Return the beams of least weighted mean squared error under the asynchronous model."""
    beams, users = [np.zeros_like(rows) for rows in beams], receivers.weight.shape[1]
    active = [index for index, rows in enumerate(beams) if rows.size]
    for band in np.flatnonzero(receivers.penalty.any(1)):
        unknowns = [cp.Variable(beams[index].shape[1:], complex=True) for index in active]
        penalty, pull, signal, cost = receivers.penalty[band], receivers.pull[band], 0, 0
        for index, unknown in zip(active, unknowns, strict=True):
            view = views[index].on_subbands(slice(band, band + 1))
            received = unknown @ view.response.reshape(-1, unknown.shape[1]).T
            is_wanted = view.served[:, None] == np.arange(view.mean.shape[1])
            stray = np.sqrt(penalty[view.columns] * np.where(is_wanted, view.variance, view.snr))
            cost += cp.sum_squares(cp.multiply(stray, received))
            if len(rows := _mask_rows(view)):
                cost += cp.sum_squares(unknown @ np.transpose(np.linalg.qr(rows, mode="r")))
            wanted = cp.sum(cp.multiply(is_wanted * view.mean, received), axis=1)
            signal += (np.arange(users)[:, None] == view.streams) @ wanted
        cost += cp.sum_squares(cp.multiply(np.sqrt(penalty), signal))
        cost -= 2 * cp.real(pull.conj() @ signal)
        size = np.sqrt(penalty.max())  # The solver's tolerances are absolute.
        limits = [cp.norm(unknown, "fro") <= 1 for unknown in unknowns]
        solve(cp.Problem(cp.Minimize(cost / size), limits))
        for index, unknown in zip(active, unknowns, strict=True):
            beams[index][band] = unknown.value / max(1.0, float(np.linalg.norm(unknown.value)))
    return beams


def _mask_rows(view: LocalView) -> Complex:
    """Return the channels to the flux mask's points, each times the root of its multiplier."""
    mask = view._mask
    return np.sqrt(mask.prices.T) * mask.response.T if mask else np.zeros((0, len(view.analog)))


def _as_real(matrix: Complex) -> Real:
    return np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])


@lru_cache(maxsize=4)
def _consensus_problem(rows: int, users: int) -> tuple[Any, Any, list[Any]]:
    """Return the CVXPY problem of `Solver.consensus`, its variable and its parameters."""
    gamma = cp.Variable((2 + rows, users))
    gain, target, price, centre = (cp.Parameter((n, users)) for n in (2, 2, rows, 2 + rows))
    error = cp.sum_squares(cp.multiply(gain, gamma[:2]) - target)
    error += cp.sum(cp.multiply(price, gamma[2:]))
    objective = cp.Minimize(error + cp.sum_squares(gamma - centre) / 2)
    return cp.Problem(objective, [gamma[2:] >= 0]), gamma, [gain, target, price, centre]


def consensus(
    receivers: Receivers, signal: Complex, terms: Real, stiffness: Real
) -> tuple[Complex, Real]:
    """Return the signal and the interference terms of `Solver.consensus`, found by CVXPY."""
    problem, gamma, parameters = _consensus_problem(*terms.shape[1:])
    best_signal, best_terms = np.empty_like(signal), np.empty_like(terms)
    for band, mu in enumerate(receivers.equaliser):
        # Divided by ρS, which grows tenfold a step and would soon be too much for the solver.
        root = np.sqrt(receivers.weight[band] / stiffness[band])
        values = (
            np.tile(root * abs(mu), (2, 1)),
            root * np.stack([np.cos(np.angle(mu)), -np.sin(np.angle(mu))]),
            np.tile((root * abs(mu)) ** 2, (terms.shape[1], 1)),
            np.vstack([signal[band].real, signal[band].imag, terms[band]]),
        )
        for parameter, value in zip(parameters, values, strict=True):
            parameter.value = value
        solve(problem)
        best_signal[band] = gamma.value[0] + 1j * gamma.value[1]
        best_terms[band] = np.maximum(gamma.value[2:], 0)
    return best_signal, best_terms


def solve(problem: Any) -> None:
    """Solve a problem, or raise `RunError`. An answer just short of the solver's 1e-8 will do."""
    title = _TITLES[NAME]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # CVXPY's advice on accuracy and on speed.
        try:
            problem.solve(ignore_dpp=not _worth_compiling(problem), **_OPTIONS[NAME])
        except cp.SolverError:
            raise RunError(f"{title} failed on a convex step; use --solver native") from None
        finally:
            # ECOS takes Ctrl-C for itself, and would pass it off as a failure or a rough answer.
            if NAME == "ecos" and _ecos_interrupt_flag()():
                raise_signal(SIGINT)
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise RunError(f"{title} reports a convex step as {problem.status}; use --solver native")


def _worth_compiling(problem: Any) -> bool:
    """Return True if CVXPY should compile the problem once, and later only set its parameters.

    That halves later calls, but takes 1 GB for 8 satellites' joint step, and grows with their
    cube. The joint step is never compiled, so that its times have no kink.
    """
    variables, parameters = problem.variables(), problem.parameters()
    size = sum(leaf.size for leaf in variables) * sum(leaf.size for leaf in parameters)
    return len(variables) == 1 and size <= _MOST_COMPILED


@cache
def _ecos_interrupt_flag() -> Callable[[], int]:
    import _ecos

    return getattr(ctypes.CDLL(_ecos.__file__), "check_ctrlc", lambda: 0)
