"""The three kinds of process. Each is a thin shell around one of the library's nodes."""

import os
import signal
from collections.abc import Callable
from typing import Any

import ray

from orbitbf.runtime.fleet import blas, here
from orbitbf.runtime.network import Envelope, Receipt
from orbitbf.runtime.node import Node


class _NodeActor:
    def __init__(self, cores: int) -> None:
        blas().limit(limits=1)
        node_id = ray.get_runtime_context().get_node_id()
        self._node = Node(here(node_id, ray.util.get_node_ip_address(), cores))

    def run(self, task: Callable[[Node], Any]) -> Any:
        """Brief, wire, lead or report, as the engine asks."""
        return task(self._node)

    @ray.method(concurrency_group="health")
    def ping(self) -> None:
        """Answered by its own thread, so that a long computation is not taken for a hang."""

    @ray.method(concurrency_group="health")
    def die(self) -> None:
        os.kill(os.getpid(), signal.SIGKILL)


class SatelliteActor(_NodeActor):
    """One satellite. On a mesh it also relays for its branches, and the root leads."""

    def deliver(self, envelope: Envelope) -> Receipt:
        return self._node.deliver(envelope)


class CoordinatorActor(_NodeActor):
    """Relays the token around the Ring, or is the Star's hub."""


class CentralActor(_NodeActor):
    """Knows every channel, and may use all of its node's cores."""
