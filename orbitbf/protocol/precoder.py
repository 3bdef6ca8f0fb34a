"""Schemes in which each satellite works alone, written as one function."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from orbitbf.arrays import Complex, Indices, Real, power
from orbitbf.model.randomness import PluginRandom
from orbitbf.model.view import LocalView
from orbitbf.protocol.declaration import Scheme, check_name, declare
from orbitbf.protocol.leader import Leader
from orbitbf.protocol.satellite import Message, Satellite, on_every_subband

Precoder = TypeVar("Precoder", bound=Callable[..., Any])


class PrecoderView:
    """What a precoder is given, in the paper's terms.

    Shapes have B subbands, the U users in the satellite's view, and the T that it serves.
    """

    random = PluginRandom()
    """A NumPy generator of this satellite's own, which follows from the run's seed."""

    def __init__(self, local: LocalView) -> None:
        self.served: Indices = local.served.copy()
        """(T,): the users that it has a beam for, as indices among the U, ascending."""
        self.response: Complex = local.response @ local.analog
        """(U, T): G aᵀF, how each analog beam reaches each user."""
        self.gram: Complex = local.analog.conj().T @ local.analog
        """(T, T): FᴴF. The beams W use the share tr(Wᴴ gram W) of the power."""
        self.mean: Real = local.mean.copy()
        """(B, U): the mean of each link's gain without G, where noise and full power are 1."""
        self.variance: Real = local.variance.copy()
        """(B, U): the variance of that gain."""
        self._local = local

    def at_full_power(self, digital: Complex) -> Complex:
        """Return W, (T, T) or (B, T, T), scaled so that tr(Wᴴ gram W) is 1 on each subband."""
        share = power(self._beams(digital)).sum((1, 2))[:, None, None]
        share = share[0] if np.ndim(digital) == 2 else share
        return np.asarray(digital / np.sqrt(np.where(share > 0, share, 1)))

    def _beams(self, digital: Any) -> Complex:
        count = len(self._local.served)
        shape = (len(self._local.mean), count, count)
        return self._local.from_digital(on_every_subband(digital, shape, "W"))


@dataclass(frozen=True)
class Precode(Message[None]):
    function: Callable[[PrecoderView], Complex]

    def answer(self, satellite: Satellite) -> None:
        local = satellite.view
        if not len(local.served):
            return
        parts = [local]
        if local.response.ndim == 3:  # A precoder's `response` has no axis of subbands.
            parts = [
                replace(local.on_subbands(slice(subband, subband + 1)), response=response)
                for subband, response in enumerate(local.response)
            ]
        views = map(PrecoderView, parts)
        satellite.beams = np.concatenate([view._beams(self.function(view)) for view in views])


def precoder(
    name: str, *, title: str | None = None, look: Mapping[str, Any] | None = None
) -> Callable[[Precoder], Precoder]:
    """Declare a function as a scheme. It runs in each satellite, on what that one alone knows.

    It takes a `PrecoderView`, and returns W as (T, T) or (B, T, T), with column j for `served[j]`.
    The satellite sends F W, for a power limit of 1. The function's keyword arguments with defaults
    are its parameters, which `param` sets.

    Args:
        name: What `--scheme` calls it.
        title: In tables and plots.
        look: Matplotlib's line properties, such as `color` and `marker`.

    Example:
        >>> import orbitbf
        >>> @orbitbf.precoder("backed-off")
        ... def backed_off(view, share=1.0):
        ...     return share**0.5 * view.at_full_power(view.response[view.served].conj().T)
        >>> scenario = orbitbf.Scenario(subbands=1, scheme="backed-off")
        >>> half = orbitbf.solve(scenario, param={"share": 0.5})
        >>> half.sum_rate_bps < orbitbf.solve(scenario).sum_rate_bps
        True
    """
    check_name(name)

    def decorate(function: Precoder) -> Precoder:
        class Alone(Leader):
            def __init__(self, *handed: Any, **arguments: object) -> None:
                super().__init__(*handed)
                self.precode = Precode(lambda view: function(view, **arguments))

            def gather(self) -> None:
                self.links.alone(self.precode)

        label, style = title or name, dict(look or {})
        declare(Scheme(name.lower(), Alone, "alone", label, style, code=function))
        return function

    return decorate
