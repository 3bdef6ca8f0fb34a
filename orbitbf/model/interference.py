"""How the satellites' copies of a stream add up at a user: in amplitude, or in power.

Let y (B, T, U) be the amplitude with which a satellite's beams reach the users, before fading. A
model splits what a user then receives in two. The *aligned* part adds over the satellites in
amplitude, to M. The *stray* part adds in power, to V. docs/interference.md explains both models.
"""

from typing import Protocol

import numpy as np

from orbitbf.arrays import Complex, Indices, Real, overlap, power


class Fading(Protocol):
    """The channel statistics that an interference model needs from a satellite's view."""

    @property
    def served(self) -> Indices: ...
    @property
    def mean(self) -> Complex: ...
    @property
    def variance(self) -> Real: ...


class Coherent:
    """The paper's model: the mean of every stream arrives in phase at every user."""

    name = "coherent"

    def columns(self, users: int) -> int:
        """Return the length of M's last axis: all `users`, since copies add in phase at each."""
        return users

    def aligned(self, view: Fading, received: Complex) -> Complex:
        """Return the mean amplitude m y of each of a satellite's streams at each user."""
        return np.asarray(view.mean[..., None, :] * received)

    def stray(self, view: Fading, first: Complex, second: Complex) -> Real:
        """Return Σ v Re(first* second) (B, U), the scattered power if both are the amplitudes y."""
        return np.asarray(view.variance * overlap(first, second))

    def in_phase(self, view: Fading, others: Complex) -> Complex:
        """Return the other satellites' amplitudes `others` unchanged, since all add in phase."""
        return others


class Asynchronous:
    """The model in which a stream's copies add in amplitude at its own user, elsewhere in power."""

    name = "asynchronous"

    def columns(self, users: int) -> int:
        return 1

    def aligned(self, view: Fading, received: Complex) -> Complex:
        return np.asarray((view.mean[..., view.served] * _at_own_user(view, received))[..., None])

    def stray(self, view: Fading, first: Complex, second: Complex) -> Real:
        gain = power(view.mean)
        wanted = (_at_own_user(view, first).conj() * _at_own_user(view, second)).real
        total = (gain + view.variance) * overlap(first, second)
        total[..., view.served] -= gain[..., view.served] * wanted
        return np.asarray(total)

    def in_phase(self, view: Fading, others: Complex) -> Complex:
        if others.ndim == view.mean.ndim:
            return others
        return others[..., 0] if others.shape[-1] == 1 else _at_own_user(view, others)


Interference = Coherent | Asynchronous
COHERENT, ASYNCHRONOUS = Coherent(), Asynchronous()
MODELS: dict[str, Interference] = {model.name: model for model in (COHERENT, ASYNCHRONOUS)}


def _at_own_user(view: Fading, values: Complex) -> Complex:
    """Return each stream's entry (B, T) at the user that it is meant for."""
    return values[..., np.arange(len(view.served)), view.served]
