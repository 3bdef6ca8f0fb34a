"""What one satellite knows of its channels, scaled so that noise and full power are 1."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from orbitbf.arrays import Complex, Indices, Real, power, rows_times
from orbitbf.model.interference import COHERENT, Interference
from orbitbf.model.limits import MaskPoints


@dataclass(frozen=True)
class LocalView:
    """What one satellite knows, in units where noise and full power are both 1.

    Shapes have B subbands, the U users in its view, the T of them that it serves, and the rank
    r ≤ T of its analog beams F. Its digital `beams` are (B, T, r): row j is the beam for
    `served[j]`, in an orthonormal basis Q of F. So the power limit is a Frobenius norm of 1.

    >>> from orbitbf.protocol import LocalView
    >>> view = LocalView(
    ...     served=np.array([0]),
    ...     response=np.array([[2 + 0j], [1j]]),
    ...     mean=np.array([[3.0, 1.0]]),
    ...     variance=np.array([[0.0, 1.0]]),
    ...     analog=np.eye(1),
    ... )
    >>> view.received_power(np.ones((1, 1, 1))) * view.snr
    array([[[36.,  2.]]])
    """

    served: Indices
    """(T,): the users that it has a beam for, as indices among those in its view, ascending."""
    response: Complex
    """(U, r): H, the channel to each user in the basis Q. (B, U, r) if it varies by subband."""
    mean: Complex
    """(B, U): m, the mean of each link's fading gain."""
    variance: Real
    """(B, U): v, its variance."""
    analog: Complex
    """(r, T): the analog beams F in the basis Q. The rows are orthogonal."""
    interference: Interference = COHERENT
    """The model that the run designs for. `Sums` and the solvers ask it."""
    users: Indices | None = None
    """(U,): the run's number for each user in view. None if every satellite's view has them all."""
    run_users: int | None = None
    """How many users the run has, if the view has only some."""
    _mask: MaskPoints | None = None

    @property
    def columns(self) -> Indices | slice:
        """Return the index that picks the users in view from an axis over all users."""
        return slice(None) if self.users is None else self.users

    @property
    def streams(self) -> Indices:
        """Return the index (T,) among all users of each served user."""
        return self._numbers[..., self.served]

    @property
    def _numbers(self) -> Indices:
        """Return the index (U,) among all users of each user in view."""
        return np.arange(self.mean.shape[-1]) if self.users is None else self.users

    @property
    def own_response(self) -> Complex:
        """Return the served users' rows of the response H, as (T, r) or (B, T, r)."""
        return self.response[..., self.served, :]

    @property
    def snr(self) -> Real:
        """Return each link's mean power gain over the noise, |m|² + v, as (B, U) and linear."""
        return np.asarray(power(self.mean) + self.variance)

    @property
    def strength(self) -> Real:
        """Return the squared singular values (r,) of the analog beams F."""
        return np.asarray(power(self.analog).sum(-1))

    def received(self, beams: Complex) -> Complex:
        """Return the amplitude y = X Hᵀ (B, T, U) of each beam at each user, before fading."""
        return rows_times(beams, self.response.mT)

    def aligned(self, beams: Complex) -> Complex:
        """Return its part of M: (B, T, U), or only F as (B, T, 1) if the model is asynchronous."""
        return self.interference.aligned(self, self.received(beams))

    def received_power(self, beams: Complex) -> Real:
        """Return the power |y|² (B, T, U) of each beam at each user, before fading."""
        return power(self.received(beams))

    def own_signal(self, beams: Complex) -> Complex:
        """Return this satellite's part (B, T) of the wanted amplitude F at its served users."""
        amplitude = np.einsum("...tr,...tr->...t", beams, self.own_response)
        return np.asarray(self.mean[..., self.served] * amplitude)

    def matched_gain(self) -> Real:
        """Return the SNR |m|² ‖H[u]‖² (B, T) that each served user would get from full power."""
        return np.asarray(power(self.mean[..., self.served]) * power(self.own_response).sum(-1))

    def on_subbands(self, subbands: slice | Indices) -> Self:
        """Return the same view with only some of the B subbands."""
        response = self.response[subbands] if self.response.ndim > self.mean.ndim else self.response
        mean, variance = self.mean[subbands], self.variance[subbands]
        mask = self._mask and MaskPoints(self._mask.response, self._mask.prices[subbands])
        return replace(self, response=response, mean=mean, variance=variance, _mask=mask)

    def to_digital(self, beams: Complex) -> Complex:
        """Convert beams to the paper's W (B, T, T) for unit power, a column per served user."""
        return rows_times(beams, self.analog.conj() / self.strength[:, None]).mT

    def from_digital(self, digital: Complex) -> Complex:
        """Convert the paper's W (B, T, T) for unit power to beams (B, T, r)."""
        return rows_times(digital.mT, self.analog.T)
