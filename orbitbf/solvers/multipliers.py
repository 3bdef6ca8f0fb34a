"""Central's joint step from its dual: Newton's method on the S power multipliers λ.

With G_s = diag(√ω m) H_s, D_s = H_sᴴ diag(ω v) H_s and the targets t_l = e_l ν μ* / √ω, the step is

    minimise  Σ_l ‖Σ_s G_s x_sl - t_l‖² + Σ_sl x_slᴴ D_s x_sl   under  Σ_l ‖x_sl‖² ≤ 1

For fixed λ the streams separate, and each is a system of only U unknowns:

    E_s = (D_s + λ_s)⁻¹      z_l = (I + Σ_s G_s E_s G_sᴴ)⁻¹ t_l      x_sl = E_s G_sᴴ z_l

The sums run over the satellites that serve stream l.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orbitbf.arrays import Complex, Indices, Real, power
from orbitbf.model.batch import padded
from orbitbf.model.interference import Coherent
from orbitbf.model.objective import Receivers
from orbitbf.model.view import LocalView

# A step costs U⁴ + S² U², which past these sizes is more than the sweeps that it saves.
_MOST_USERS, _MOST_SATELLITES = 48, 2000
_STEPS, _HALVINGS = 40, 20
_SETTLED = 1e-11


def is_affordable(views: Sequence[LocalView]) -> bool:
    """Return True if Newton's method applies: a small, coherent problem with no flux mask."""
    small = len(views) <= _MOST_SATELLITES and views[0].mean.shape[1] <= _MOST_USERS
    return small and not views[0]._mask and isinstance(views[0].interference, Coherent)


def improved(
    views: Sequence[LocalView], receivers: Receivers, beams: Sequence[Complex], subbands: Indices
) -> list[Complex]:
    """Return Central's beams, replaced on these subbands by Newton's if WMMSE's cost is lower."""
    beams = [held.copy() for held in beams]
    users, pull, penalty = views[0].mean.shape[1], receivers.pull, receivers.penalty
    serves = np.array([np.bincount(view.served, minlength=users) for view in views], float)
    for band in subbands:
        response = padded([v.response[band] if v.response.ndim == 3 else v.response for v in views])
        root = np.sqrt(penalty[band])
        fading = penalty[band] * np.array([view.variance[band] for view in views])
        load, basis = np.linalg.eigh(response.conj().mT * fading[:, None] @ response)
        mean = root * np.array([view.mean[band] for view in views])
        target = np.diag(np.divide(pull[band], root, out=0j * root, where=root > 0))
        step = _Step(mean[:, :, None] * response @ basis, np.maximum(load, 0), serves, target)

        start = np.zeros(response.shape, complex)
        for rows, view, held in zip(start, views, beams, strict=True):
            rows[view.served, : held.shape[2]] = held[band]
        start = start @ basis.conj()
        best = step.solve(start)
        if step.cost(best) < step.cost(start):
            for rows, view, held in zip(best @ basis.mT, views, beams, strict=True):
                held[band] = rows[view.served, : held.shape[2]]
    return beams


@dataclass(frozen=True)
class _Step:
    """The joint WMMSE step on one subband. Beams (S, U, r) are in the eigenbasis of `load`."""

    gain: Complex
    load: Real
    """(S, r): the eigenvalues of each satellite's cost of scattered power, the module's D."""
    serves: Real
    target: Complex

    def cost(self, beams: Complex) -> float:
        """Return WMMSE's cost less its constant term, which would swamp the rest at a low SNR."""
        mean = (beams @ self.gain.mT).sum(0)
        fading = (power(beams).sum(1) * self.load).sum()
        return float(power(mean).sum() - 2 * np.vdot(self.target, mean).real + fading)

    def solve(self, start: Complex) -> Complex:
        """Return the best beams, by Newton's method in ln λ from the λ that `start` suggests."""
        residual = self.target - (start @ self.gain.mT).sum(0)
        pushed = self.serves[..., None] * (residual @ self.gain.conj()) - self.load[:, None] * start
        multiplier = np.sqrt(power(pushed).sum((1, 2)))
        multiplier += 1e-9 * multiplier.mean() + 1e-300
        value, beams, inverse = self._dual(multiplier)
        for _ in range(_STEPS):
            slope = multiplier * (power(beams).sum((1, 2)) - 1)
            if abs(slope).sum() <= _SETTLED * abs(value):
                break
            curvature = self._curvature(multiplier, beams, inverse)
            curvature += np.diag(np.maximum(-slope, 0) + 1e-12 * multiplier)
            change = np.linalg.solve(curvature, slope)
            if slope @ change <= _SETTLED * abs(value):
                break
            change /= max(1, abs(change).max() / 2)
            for halvings in range(_HALVINGS):
                trial = multiplier * np.exp(change / 2**halvings)
                if (found := self._dual(trial))[0] > value:
                    break
            else:
                break
            multiplier, (value, beams, inverse) = trial, found
        return np.asarray(beams / np.sqrt(np.maximum(power(beams).sum((1, 2), keepdims=True), 1)))

    def _dual(self, multiplier: Real) -> tuple[float, Complex, Complex]:
        """Return the Lagrange dual's value at these power multipliers, and the beams that give it.

        Last comes the inverse matrix of each stream's linear system, which the Hessian reuses.
        """
        satellites, users = self.serves.shape
        steer = self.gain.conj() / (self.load + multiplier[:, None])[:, None]
        couplings = (self.gain @ steer.mT).reshape(satellites, -1).view(float)
        coupling = (self.serves.T @ couplings).view(complex).reshape(users, users, users)
        inverse = np.linalg.inv(np.eye(users) + coupling)
        residual = inverse @ self.target[:, :, None]
        value = -np.vdot(self.target, coupling @ residual).real - multiplier.sum()
        return float(value), self.serves[..., None] * (residual[:, :, 0] @ steer), inverse

    def _curvature(self, multiplier: Real, beams: Complex, inverse: Complex) -> Real:
        """Return minus the dual's Hessian, scaled by λ on both sides."""
        shrunk = beams * (multiplier[:, None] / (self.load + multiplier[:, None]))[:, None]
        diagonal = multiplier * (beams.conj() * shrunk).real.sum((1, 2))
        reach = shrunk @ self.gain.mT
        solved = np.ascontiguousarray((reach.swapaxes(0, 1) @ inverse.mT).swapaxes(0, 1))
        left, right = (part.reshape(len(beams), -1).view(float) for part in (reach, solved))
        return np.asarray(2 * (np.diag(diagonal) - left @ right.T))
