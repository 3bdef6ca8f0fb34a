"""Who leads, who talks to whom and who shares a process, among the satellites that are alive."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from orbitbf.arrays import Indices
from orbitbf.model.batch import members
from orbitbf.model.view import LocalView
from orbitbf.planning.fleet import Role
from orbitbf.planning.relays import Peering, Relay


@dataclass(frozen=True)
class Station:
    """One node's part in the network."""

    home: int
    """The spacecraft that it is on."""
    views: Mapping[int, LocalView]
    """Those of the satellites that live in it. A batch is known by its first satellite."""
    branches: Mapping[int, Indices] = field(default_factory=dict)
    """Maps each node that it collects from to the indices of the streams that this one serves."""
    served: Mapping[int, Indices] = field(default_factory=dict)
    """For a leader: each satellite's users."""
    neighbours: Mapping[int, list[int]] = field(default_factory=dict)
    """For a mesh's leader: the graph."""
    relay: Relay | None = None
    """Among peers: what it passes on to whom."""
    addressed: Sequence[int] = ()
    """For a leader: the satellites, or the batches of them, that it sends its messages to."""

    @property
    def hosts(self) -> list[int]:
        """The satellites that live in it."""
        return [s for key, view in self.views.items() for s in members(key, view)]

    @property
    def contacts(self) -> set[int]:
        """The other nodes that it sends to."""
        relayed = self.relay.contacts if self.relay else ()
        return {*self.addressed, *self.branches, *relayed} - {*self.views}


@dataclass(frozen=True)
class Layout:
    satellites: list[int]
    """Those that take part: all that are alive, unless a mesh has come apart."""
    stations: Mapping[Role, Station]
    processes: Mapping[Role, Sequence[Role]]
    """The nodes that live in each. Unless satellites are packed, a process has its node's name."""
    peering: Peering | None = None

    @property
    def leaders(self) -> list[Role]:
        """One node, or among peers all of them."""
        return [role for role, station in self.stations.items() if station.served]

    def node_of(self, role: Role) -> Role | None:
        hosting = (node for node, station in self.stations.items() if role in station.hosts)
        return role if role in self.stations else next(hosting, None)
