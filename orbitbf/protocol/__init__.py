"""For schemes that iterate and exchange messages. docs/your-own-scheme.md shows how to write one.

The built-in schemes reach their satellites through these names alone. Their numerical methods,
such as PDD and the line search, are in `orbitbf.solvers`, which is not public.
"""

from orbitbf.model.joint import JointView
from orbitbf.model.objective import Objective, Receivers
from orbitbf.model.starts import at_full_power
from orbitbf.model.sums import Reception, Sums
from orbitbf.model.view import LocalView
from orbitbf.protocol.declaration import scheme
from orbitbf.protocol.leader import Leader, Links, Progress
from orbitbf.protocol.satellite import Message, Satellite
from orbitbf.solvers.interface import Solver

__all__ = [
    "JointView",
    "Leader",
    "Links",
    "LocalView",
    "Message",
    "Objective",
    "Progress",
    "Receivers",
    "Reception",
    "Satellite",
    "Solver",
    "Sums",
    "at_full_power",
    "scheme",
]
