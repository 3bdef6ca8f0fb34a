"""The Ray actors that host satellites, a coordinator, or the centralized solver."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import psutil
import ray

from orbitbf.machine.host import blas, here, keep_freed_memory
from orbitbf.planning.fleet import Role
from orbitbf.runtime.node import Node
from orbitbf_cluster.transport import LOCAL_NODES, packed, unpacked, with_prints


class Pulse(NamedTuple):
    """An actor's answer to a health check: its Ray node, its process id, and its `rounds`.

    Those count how often its satellites began to add up arrays with others, to detect a deadlock.
    """

    node_id: str
    pid: int
    rounds: frozenset[tuple[str, int]]


class _NodeActor:
    def __init__(self, cores: int) -> None:
        keep_freed_memory()
        blas().limit(limits=1)
        self._node_id = ray.get_runtime_context().get_node_id()
        self._site = here(self._node_id, ray.util.get_node_ip_address(), cores)

    def run(self, roles: Sequence[Role], tasks: Mapping[Role, Callable[[Node], Any]]) -> Any:
        """Run each task on its satellite or coordinator, and return each answer with its prints.

        `roles` names all that this actor hosts. It forgets any others.
        """
        for role in LOCAL_NODES.keys() - set(roles):
            del LOCAL_NODES[role]
        LOCAL_NODES.update({role: Node(self._site) for role in roles if role not in LOCAL_NODES})
        return [with_prints(task, LOCAL_NODES[role]) for role, task in tasks.items()]

    @ray.method(concurrency_group="health")
    def interrupt(self) -> Pulse:
        """Make this actor's satellites stop waiting for messages from other satellites."""
        for node in list(LOCAL_NODES.values()):
            node.mailbox.reset(is_open=False)
        return Pulse(self._node_id, os.getpid(), frozenset())

    @ray.method(concurrency_group="health")
    def ping(self) -> Pulse:
        """Answer a health check, in its own thread so that long work is not taken for a hang."""
        rounds = frozenset(node.mailbox.rounds for node in list(LOCAL_NODES.values()))
        return Pulse(self._node_id, os.getpid(), rounds)

    @ray.method(concurrency_group="health")
    def die(self) -> None:
        psutil.Process().kill()


class SatelliteActor(_NodeActor):
    """Hosts one satellite or several. On a mesh they relay messages, and one leads the run."""

    def deliver(self, satellite: int, sent: Any) -> Any:
        packet = unpacked(sent)
        return packed(with_prints(LOCAL_NODES[satellite].deliver, packet), packet.built_in)

    @ray.method(concurrency_group="health")
    def receive(self, node: int, sent: Any) -> None:
        """Put a message in satellite `node`'s mailbox, while the main thread computes or waits."""
        if receiver := LOCAL_NODES.get(node):
            receiver.mailbox.put(*unpacked(sent))


class CoordinatorActor(_NodeActor):
    """Hosts the coordinator, which passes the Ring's message on, or is the Star's hub."""


class CentralActor(_NodeActor):
    """Hosts the centralized solver, which knows every channel and may use a machine's cores."""
