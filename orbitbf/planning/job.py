"""A job: all that a run needs, with every file read and every setting checked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from orbitbf.arrays import Complex, Indices
from orbitbf.errors import Caveat
from orbitbf.model.downlink import Downlink
from orbitbf.planning.candidates import Candidates
from orbitbf.planning.fleet import Fleet, Role
from orbitbf.planning.stages import Stages
from orbitbf.protocol.declaration import Scheme

if TYPE_CHECKING:  # A satellite's process needs no pydantic.
    from orbitbf.settings.options import Options


@dataclass(frozen=True)
class RunPlan:
    """The part of a job that the runtime reads to design one slot's beams."""

    options: "Options"
    """The settings, with every default and every implied value filled in."""
    scheme: Scheme
    downlink: Downlink
    fleet: Fleet
    kills: tuple[tuple[Role, int], ...] = ()
    warm: Complex | None = None
    """(B, S, T, T): for a warm start, the amplitude of each earlier beam at each served user."""
    batches: bool = True
    """True if a built-in scheme may compute all satellites of one process as one stacked array."""
    slot: int = 0
    process_keys: Sequence[int] = ()
    """For moving satellites: a lasting number for each, which keeps it in the same process."""
    anchors: Indices | None = None
    """Each user's anchor, where peer adds up its signal and interference. None in other schemes."""


@dataclass(frozen=True, kw_only=True)
class Job(RunPlan):
    """A whole run's input. It needs no file and looks up no name, so it runs on any machine."""

    stages: Stages
    candidates: Candidates
    """The satellite-to-user links from which later slots are scheduled."""
    user_names: list[str]
    unseen_users: list[int]
    """The users above whom no satellite is high enough to serve."""
    result_format: int
    needs_graph: bool = False
    """True if the run depends on which satellites are neighbours."""

    warnings: tuple[Caveat, ...] = ()
    inputs: Mapping[str, str] = field(default_factory=dict)
    """Maps each setting that names an input file to the hash of that file's contents."""
    prepare_s: float = 0.0
    schedule_s: float = 0.0
