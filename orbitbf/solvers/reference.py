"""The paper's convex problems, stated in CVXPY from its equations and solved with ECOS.

This is the judge of `native`, so it shares none of its derivation: the unknown is the paper's W,
behind the analog beams F, and each subband is a problem of its own.
"""

import ctypes
import warnings
from collections.abc import Sequence
from signal import SIGINT, raise_signal
from typing import Any

import _ecos
import cvxpy as cp
import numpy as np

from orbitbf.arrays import Complex
from orbitbf.errors import RunError
from orbitbf.model.bound import NominalSums
from orbitbf.model.channel import LocalView
from orbitbf.model.objective import Receivers
from orbitbf.solvers.interface import Anchors

_ecos_was_interrupted = getattr(ctypes.CDLL(_ecos.__file__), "check_ctrlc", lambda: False)


def local(view: LocalView, receivers: Receivers, others: Complex) -> Complex:
    subbands, users = view.mean.shape
    frozen = np.zeros((subbands, users, len(view.served)), complex)
    if others.ndim == 2:
        frozen[:, view.served, np.arange(len(view.served))] = others
    else:
        frozen[:] = others.swapaxes(1, 2)
    return _beams([view], receivers, frozen)[0]


def joint(
    views: Sequence[LocalView], receivers: Receivers, beams: Sequence[Complex]
) -> list[Complex]:
    return _beams(views, receivers, np.zeros((len(receivers.weight), 1, 1)))


def _beams(views: Sequence[LocalView], receivers: Receivers, frozen: Complex) -> list[Complex]:
    beams = [np.zeros((len(frozen), *view.from_digital.shape), complex) for view in views]
    active = [index for index, own in enumerate(beams) if own.size]
    for band in range(len(frozen)):
        if not active or not receivers.penalty[band].any():
            continue
        problem, digital = beam_problem([views[i] for i in active], receivers, frozen[band], band)
        solve(problem)
        for index, w in zip(active, digital, strict=True):
            best = w.value.T @ views[index].from_digital
            # ECOS meets the power limit only to its tolerance.
            beams[index][band] = best / max(1.0, float(np.linalg.norm(best)))
    return beams


def beam_problem(
    views: Sequence[LocalView], receivers: Receivers, frozen: Complex, band: int
) -> tuple[Any, list[Any]]:
    """Minimise -2 Σ_s Ω_s + Σ_u ν_u |μ_u|² Z_u under ‖F_s W_s‖ ≤ 1, on one subband.

    Z_u is the mean power that user u receives. `frozen[u, l]` is what other satellites add to the
    mean of stream l at user u. Returns the problem and each W_s.
    """
    mu, nu = receivers.equaliser[band], receivers.weight[band]
    streams = np.unique(np.concatenate([view.served for view in views]))
    # ECOS's tolerances are absolute, so bring the objective near 1 at any power.
    size = sum(
        (nu * abs(mu * view.mean[band]) * np.linalg.norm(view.response, axis=1)).max()
        for view in views
    )
    size = size or 1.0
    root_price = (np.sqrt(nu / size) * abs(mu))[:, None]

    digital, constraints, cost, mean = [], [], 0, root_price * frozen
    for view in views:
        count = len(view.served)
        w = cp.Variable((count, count), complex=True) / np.sqrt(len(view.analog))
        # ‖F W‖ = ‖R W‖ for F = Q R: the same limit, on T rows in place of N.
        constraints.append(cp.norm(np.linalg.qr(view.analog, mode="r") @ w, "fro") <= 1)
        alpha_g = view.mean[band][:, None] * view.effective
        omega = cp.real(cp.sum(cp.multiply(((nu * mu)[:, None] * alpha_g)[view.served].T, w)))
        scattered = (root_price * np.sqrt(view.variance[band])[:, None] * view.effective) @ w
        cost += -2 * omega / size + cp.sum_squares(scattered)
        mean = mean + (root_price * alpha_g) @ w @ (view.served[:, None] == streams)
        digital.append(w)
    return cp.Problem(cp.Minimize(cost + cp.sum_squares(mean)), constraints), digital


def consensus(receivers: Receivers, anchors: Anchors) -> NominalSums:
    """Minimise Σ_u ν_u Υ_u + ρ/2 Σ_s ‖Γ - Γ_s + Θ_s/ρ‖² over Γ, with P, Q ≥ 0."""
    centre = anchors.centre
    best = NominalSums(np.zeros_like(centre.signal), np.zeros_like(centre.terms))
    for band, (mu, nu) in enumerate(zip(receivers.equaliser, receivers.weight, strict=True)):
        signal = cp.Variable(len(mu), complex=True)
        terms = cp.Variable(centre.terms.shape[1:], nonneg=True)
        error = cp.sum_squares(cp.multiply(np.sqrt(nu), 1 - cp.multiply(mu, signal)))
        error += cp.sum(terms @ (nu * abs(mu) ** 2))
        stretch, rho = anchors.stretch[band], anchors.penalty[band]
        gaps = []
        for deviation in anchors.deviations:
            gap = signal - (centre.signal[band] + stretch * deviation.signal[band])
            rest = terms - (centre.terms[band] + stretch * deviation.terms[band])
            gaps += [cp.real(gap), cp.imag(gap), cp.vec(rest, order="C")]
        # Divided by ρ, which grows tenfold a step and would soon be too much for ECOS.
        solve(cp.Problem(cp.Minimize(error / rho + cp.sum_squares(cp.hstack(gaps)) / 2)))
        best.signal[band], best.terms[band] = signal.value, np.maximum(terms.value, 0)
    return best


def solve(problem: Any) -> None:
    """Run ECOS. It often stops just short of its own 1e-8, which is well within what we need."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        warnings.filterwarnings("ignore", ".* contains too many subexpressions")
        try:
            problem.solve(solver=cp.ECOS)
        except cp.SolverError:
            raise RunError("ECOS failed on a convex step; use --solver native") from None
        finally:
            # ECOS takes Ctrl-C for itself, and would pass it off as a failure or a rough answer.
            if _ecos_was_interrupted():
                raise_signal(SIGINT)
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise RunError(f"ECOS reports a convex step as {problem.status}; use --solver native")
