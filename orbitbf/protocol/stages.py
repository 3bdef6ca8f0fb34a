"""The two stages before a scheme, each written as one function: whom to serve, and analog beams."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from orbitbf.arrays import Indices, Mask, Real
from orbitbf.model.links import LinkSet
from orbitbf.model.randomness import PluginRandom
from orbitbf.protocol.declaration import AnalogDesign, Declared, Scheduler, check_name, declare
from orbitbf.protocol.satellite import Misuse

Function = TypeVar("Function", bound=Callable[..., Any])


class SchedulerView:
    """The L satellite-to-user links that may serve, ordered by satellite and then by user.

    Links under the least elevation, of a lost satellite, or past `max_hops` are not among them.
    Under S³ each user has only the link to its nearest satellite.
    """

    random = PluginRandom()
    """A NumPy generator, which follows from the run's seed and the slot."""

    def __init__(
        self,
        links: LinkSet,
        rf_chains: int,
        weights: Real,
        measure: Callable[[str], Real],
        max_serving: int | None = None,
    ) -> None:
        self.satellite: Indices = links.satellite.copy()
        """(L,): the number of each link's satellite."""
        self.user: Indices = links.user.copy()
        """(L,): the number of its user."""
        self.weight: Real = weights[links.user].astype(float)
        """(L,): the user's weight. In later slots it is over its rate so far, and at most 1."""
        self.rf_chains: int = rf_chains
        """T, the most links that one satellite can serve."""
        self.max_serving: int | None = max_serving
        """K, the most links that may serve one user, or None if there is no limit."""
        self._links, self._limits, self._measure = links, (rf_chains, max_serving), measure

    @property
    def snr(self) -> Real:
        """(L,): the linear line-of-sight SNR, with all the satellite's power in a matched beam."""
        return self._measure("snr")

    @property
    def distance_m(self) -> Real:
        """(L,): the distance from the satellite to the user. A channel file has none."""
        return self._measure("distance_m")

    @property
    def elevation_deg(self) -> Real:
        """(L,): the satellite's elevation above the user's horizon. A channel file has none."""
        return self._measure("elevation_deg")

    def best(self, score: Real) -> Mask:
        """Return a mask (L,) of each satellite's T links of greatest `score`. Ties go by order.

        A link is passed over if its user already has `max_serving` better ones that were taken.
        """
        score, shape = np.asarray(score), self._links.user.shape
        if score.dtype.kind not in "biuf" or score.shape != shape:
            raise Misuse(
                f"the score is {score.dtype} of shape {score.shape}: must be real, {shape}"
            )
        for satellite in self._links.satellite[np.isnan(score)][:1]:
            raise Misuse(f"the score of a link of satellite {satellite} is NaN")
        return self._links.best(self._limits[0], score.astype(float), per_user=self._limits[1])


def scheduler(name: str) -> Callable[[Function], Function]:
    """Declare a function that chooses whom each satellite serves, for `scheduler=name`.

    It takes a `SchedulerView`, and returns a mask (L,) with at most T links for each satellite, and
    `max_serving` for each user. It is called once in each slot. Its keyword arguments with
    defaults are its parameters.

    Example:
        >>> import orbitbf
        >>> @orbitbf.scheduler("highest")
        ... def highest(links):
        ...     return links.best(links.elevation_deg)
        >>> scenario = orbitbf.Scenario(rf_chains=3, subbands=1, scheduler="highest")
        >>> orbitbf.solve(scenario, "mrt").schedule.sum(1)
        array([3, 3, 3, 3])
    """
    check_name(name, "a scheduler", "scheduler")
    return _declaring(Scheduler, name)


def analog(name: str) -> Callable[[Function], Function]:
    """Declare a function that sets one satellite's phase shifters, for `analog_beams=name`.

    It takes an `AnalogView`, and returns F as (N, T), with each entry of modulus 1. A satellite
    that serves nobody is not called. Its keyword arguments with defaults are its parameters.

    Example:
        >>> import orbitbf
        >>> @orbitbf.analog("signs")
        ... def signs(view):
        ...     return np.where(view.steering.T.real < 0, -1, 1)
        >>> result = orbitbf.solve(orbitbf.Scenario(subbands=1), "mrt", analog_beams="signs")
        >>> result.analog.shape, np.unique(result.analog.real)
        ((4, 256, 8), array([-1.,  1.]))
    """
    check_name(name, "an analog design", "analog")
    return _declaring(AnalogDesign, name)


def _declaring(kind: type[Declared], name: str) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        declare(kind(name.lower(), code=function))
        return function

    return decorate
