"""The three kinds of process. Each is a thin shell around the library's nodes."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import psutil
import ray

from orbitbf.machine.host import blas, here, keep_freed_memory
from orbitbf.planning.fleet import Role
from orbitbf.runtime.node import Node
from orbitbf_cluster.transport import OWN_NODES, packed, unpacked, with_prints


class Pulse(NamedTuple):
    """An actor's answer to a health check: where it runs, and how far its peers have come."""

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
        """Configure, lead or report, as the engine asks. `roles` are all that live here now."""
        for role in OWN_NODES.keys() - set(roles):
            del OWN_NODES[role]
        OWN_NODES.update({role: Node(self._site) for role in roles if role not in OWN_NODES})
        return [with_prints(task, OWN_NODES[role]) for role, task in tasks.items()]

    @ray.method(concurrency_group="health")
    def interrupt(self) -> Pulse:
        """Stop waiting for mail."""
        for node in list(OWN_NODES.values()):
            node.mailbox.reset(is_open=False)
        return Pulse(self._node_id, os.getpid(), frozenset())

    @ray.method(concurrency_group="health")
    def ping(self) -> Pulse:
        """Answered by its own thread, so that a long computation is not taken for a hang."""
        rounds = frozenset(node.mailbox.rounds for node in list(OWN_NODES.values()))
        return Pulse(self._node_id, os.getpid(), rounds)

    @ray.method(concurrency_group="health")
    def die(self) -> None:
        psutil.Process().kill()


class SatelliteActor(_NodeActor):
    """One satellite, or a pack. On a mesh it also relays for its branches, and the root leads."""

    def deliver(self, satellite: int, sent: Any) -> Any:
        packet = unpacked(sent)
        return packed(with_prints(OWN_NODES[satellite].deliver, packet), packet.built_in)

    @ray.method(concurrency_group="health")
    def receive(self, node: int, sent: Any) -> None:
        """Take a peer's mail, while the main thread computes or waits for it."""
        if own := OWN_NODES.get(node):
            own.mailbox.put(*unpacked(sent))


class CoordinatorActor(_NodeActor):
    """Relays the token around the Ring, or is the Star's hub."""


class CentralActor(_NodeActor):
    """Knows every channel, and may use all of its node's cores."""
