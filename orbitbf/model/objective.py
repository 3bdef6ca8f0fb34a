"""What is maximised, and the WMMSE weights that turn it into a convex step."""

from dataclasses import dataclass, field, replace

import numpy as np

from orbitbf.arrays import Complex, Real, power
from orbitbf.model.limits import FIRST_PRICE, repriced
from orbitbf.model.sums import Reception
from orbitbf.model.view import LocalView

# Keeps log R and 1/R finite while a search tries a point at which a user gets nothing.
_LEAST_RATE = 1e-100


@dataclass(frozen=True)
class Receivers:
    """WMMSE's auxiliary variables, which `Objective.receivers` makes and a `Solver` takes."""

    equaliser: Complex
    """(B, U): μ, by which each user scales what it receives, where the noise power is 1."""
    weight: Real
    """(B, U): ν, the weight of each user's mean squared error."""

    @property
    def pull(self) -> Complex:
        """Return ν μ* (B, U), the coefficient that rewards each user's signal in WMMSE's cost."""
        return np.asarray(self.weight * self.equaliser.conj())

    @property
    def penalty(self) -> Real:
        """Return ω = ν |μ|² (B, U), the weight in WMMSE's cost of the power a user receives."""
        return np.asarray(self.weight * power(self.equaliser))


@dataclass(frozen=True)
class Objective:
    """The weighted sum of the rates or, if `fair`, their weighted geometric mean.

    >>> rate = np.array([[1.0, 4.0]])
    >>> Objective(np.ones(2)).value(rate), Objective(np.ones(2), fair=True).value(rate)
    (array([5.]), array([2.]))
    """

    weights: Real
    """(U,): w. It is 0 for a user that no satellite serves."""
    fair: bool = False
    """True if the run asks for proportional fairness."""
    _prices: Real | None = field(default=None, repr=False)  # (B, U), and 0 but at protected sites.

    @classmethod
    def among(cls, weights: Real, fair: bool) -> "Objective":
        """Return the objective for weights (U,). `fair` is ignored if all weights are 0."""
        return cls(weights, fair and bool(weights.any()))

    def seen_by(self, view: LocalView) -> "Objective":
        """Return the same objective, over only the users in a satellite's view."""
        seen = view._numbers
        prices = None if self._prices is None else self._prices[:, seen] * (seen >= 0)
        return Objective(self.weights[seen] * (seen >= 0), self.fair, prices)

    def _site_prices(self, subbands: int) -> Real:
        """Return the Lagrange multipliers (B, P) of the flux limits at the P protected sites."""
        prices = self._prices
        return np.zeros((subbands, 0)) if prices is None else prices[:, prices[0] > 0]

    def _priced(self, site_prices: Real) -> "Objective":
        """Return the objective with these multipliers (B, P) for the sites, its last P users."""
        if not (sites := site_prices.shape[1]):
            return self
        return replace(self, _prices=np.pad(site_prices, [(0, 0), (len(self.weights) - sites, 0)]))

    def _with_sites(self, sites: int, subbands: int) -> "Objective":
        """Return the objective with protected sites appended, as users of weight 0 with a price."""
        wider = Objective(np.r_[self.weights, np.zeros(sites)], self.fair)
        return wider._priced(np.full((subbands, sites), FIRST_PRICE))

    def _repriced(self, reception: Reception) -> "Objective":
        """Return the objective with each protected site's multiplier updated for its flux."""
        if self._prices is None:
            return self
        return replace(self, _prices=repriced(self._prices, reception.interference))

    def value(self, rate: Real) -> Real:
        """Return Σ w R, or exp(Σ w log R / Σ w) if fair, for rates R (..., U) in bit/s/Hz."""
        if not self.fair:
            weights = self.weights  # A batch has a row of them for each satellite.
            return np.asarray(rate @ weights if weights.ndim == 1 else np.vecdot(rate, weights))
        return np.asarray(np.exp(np.log(np.maximum(rate, _LEAST_RATE)) @ self._shares))

    def receivers(self, reception: Reception) -> Receivers:
        """Return WMMSE's equalisers μ and weights ν for what the users now receive.

        μ = F* / (|F|² + I + 1) and ν = w (|F|² + I + 1) / (I + 1). If fair, w is divided by R.

        >>> Objective(np.ones(1)).receivers(Reception(np.ones((1, 1)), np.zeros((1, 1))))
        Receivers(equaliser=array([[0.5]]), weight=array([[2.]]))
        """
        disturbance = reception.interference + 1
        total = power(reception.signal) + disturbance
        weights = self.weights
        if self.fair:
            rate = np.maximum(reception.rate(), _LEAST_RATE)
            weights = self._shares * self.value(rate)[:, None] / rate
        equaliser, weight = reception.signal.conj() / total, weights * total / disturbance
        if self._prices is None:
            return Receivers(equaliser, weight)
        return Receivers(equaliser + (self._prices > 0), weight + self._prices)

    @property
    def _shares(self) -> Real:
        return np.asarray(self.weights / self.weights.sum())
