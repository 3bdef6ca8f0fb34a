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
    from orbitbf.api.solving import Result, load, score, solve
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
_EXPORTS = {
    "api.frames": ("gains", "plot_sweep", "sweep"),
    "api.problem": ("Problem",),
    "api.solving": ("Result", "load", "score", "solve"),
    "api.transmit": ("transmit",),
    "planning.refusing": ("Scenario",),  # Which knows the schemes that a scenario may name.
    "protocol.precoder": ("precoder",),
    "protocol.stages": ("analog", "scheduler"),
}


def __getattr__(name: str) -> Any:
    if name == "protocol":
        return import_module("orbitbf.protocol")
    for module in (module for module, names in _EXPORTS.items() if name in names):
        return getattr(import_module(f"orbitbf.{module}"), name)
    raise AttributeError(f"module 'orbitbf' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
