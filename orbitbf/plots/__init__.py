"""Figures, in one style. Matplotlib is slow to load, so each module loads on its first use."""
# ruff: noqa: F401

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from orbitbf.plots import bench, ground, maps, paper, run, style, sweep, track, transmit, world
else:

    def __getattr__(name):
        if not find_spec(f"{__name__}.{name}"):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return import_module(f"{__name__}.{name}")
