"""Distributed beamforming for networked low-orbit satellites.

>>> import orbitbf
>>> result = orbitbf.solve(orbitbf.Scenario(sats=4, subbands=1), scheme="ring")
>>> result.converged
True
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from orbitbf.errors import InputError, RunError
from orbitbf.version import __version__

if TYPE_CHECKING:
    from orbitbf import protocol
    from orbitbf.api.frames import gains, plot_sweep, sweep
    from orbitbf.api.problem import Problem
    from orbitbf.api.result import Result, load
    from orbitbf.api.solving import score, solve
    from orbitbf.api.transmit import transmit
    from orbitbf.protocol.precoder import precoder
    from orbitbf.protocol.stages import analog, scheduler
    from orbitbf.settings.scenario import Scenario

__all__ = [
    "InputError",
    "Problem",
    "Result",
    "RunError",
    "Scenario",
    "__version__",
    "analog",
    "gains",
    "load",
    "plot_sweep",
    "precoder",
    "protocol",
    "scheduler",
    "score",
    "solve",
    "sweep",
    "transmit",
]

# Loaded on first use, so that `--help` needs no NumPy and a satellite's process no pydantic.
_HOMES = {
    "Problem": "api.problem",
    "Result": "api.result",
    "Scenario": "planning.refusing",  # Which knows the schemes that a scenario may name.
    "analog": "protocol.stages",
    "gains": "api.frames",
    "load": "api.result",
    "plot_sweep": "api.frames",
    "precoder": "protocol.precoder",
    "scheduler": "protocol.stages",
    "score": "api.solving",
    "solve": "api.solving",
    "sweep": "api.frames",
    "transmit": "api.transmit",
}


def __getattr__(name: str) -> Any:
    if name == "protocol":
        return import_module("orbitbf.protocol")
    if name not in _HOMES:
        raise AttributeError(f"module 'orbitbf' has no attribute {name!r}")
    return getattr(import_module(f"orbitbf.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
