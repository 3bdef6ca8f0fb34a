"""The backend interface, and the backend that keeps every satellite in this process."""

import socket
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from functools import partial
from typing import Protocol

from orbitbf.machine.host import here
from orbitbf.planning.fleet import Role
from orbitbf.runtime.network import Packet, Pending, Transport, Value
from orbitbf.runtime.node import Node
from orbitbf.runtime.peers import Columns


class Pool(Protocol):
    """The processes of a run. They stay up between runs, until the pool ends."""

    def processes_for(self, satellites: int) -> int:
        """Return the default number of processes for so many satellites."""

    def start(self, processes: Mapping[Role, Sequence[Role]], timeout_s: float) -> None:
        """Start each process that does not run yet, and abort any call left from an earlier run."""

    def call(self, tasks: Mapping[Role, Callable[[Node], Value]], timeout_s: float) -> list[Value]:
        """Call each task with the `Node` of its role, and return the results in the same order.

        Raises `ProcessLost` if a process dies, or gives no sign of life for `timeout_s`.
        """

    def transport(self, sender: Role, satellites: Collection[int]) -> Transport:
        """Return the means by which `sender` can send messages to these satellites."""

    def remove_failed(self, timeout_s: float) -> dict[Role, str]:
        """Remove dead or hung processes, and map each `Node` that lived in one to the cause."""

    def kill(self, role: Role) -> None:
        """End a process as a fault would: with SIGKILL, and without telling anyone."""


class InlinePool:
    """A pool that keeps every satellite in this process, so that none can fail by itself."""

    def __init__(self, cores: int | None = None) -> None:
        self._site = here("inline", socket.gethostname(), cores)
        self._nodes: dict[Role, Node] = {}

    def processes_for(self, satellites: int) -> int:
        return 1

    def start(self, processes: Mapping[Role, Sequence[Role]], timeout_s: float) -> None:
        roles = (role for roles in processes.values() for role in roles if role not in self._nodes)
        self._nodes |= {role: Node(self._site) for role in roles}

    def call(self, tasks: Mapping[Role, Callable[[Node], Value]], timeout_s: float) -> list[Value]:
        return [task(self._nodes[role]) for role, task in tasks.items()]

    def transport(self, sender: Role, satellites: Collection[int]) -> Transport:
        return self

    def post(self, satellite: int, packet: Packet) -> Pending:
        return partial(self._nodes[satellite].deliver, packet)

    def send(self, node: int, tag: Hashable, content: Columns) -> None:
        raise NotImplementedError("inline, all peers live in one node")

    def remove_failed(self, timeout_s: float) -> dict[Role, str]:
        return {}

    def kill(self, role: Role) -> None:
        raise NotImplementedError("the inline backend has no processes to kill")

    def __enter__(self) -> "InlinePool":
        return self

    def __exit__(self, *_: object) -> None:
        # A node's inboxes point back at it, so its channels would wait for the garbage collector.
        while self._nodes:
            vars(self._nodes.popitem()[1]).clear()
