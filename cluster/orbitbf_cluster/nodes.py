"""The nodes of a Ray cluster, usually one to a machine, and running a function on them."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import ray
from ray.exceptions import GetTimeoutError, RayError, TaskUnschedulableError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from orbitbf.errors import RunError, brief

Answer = TypeVar("Answer")

# Ray's waits hold up signal handlers, so each is short.
POLL_S = 0.2
# Nodes hear of each other by gossip, and refuse work for a node that they do not know yet.
SETTLING_S = 20


@dataclass(frozen=True)
class RayNode:
    """A machine of a Ray cluster, with the cores and memory that it offers."""

    id: str
    address: str
    cores: float
    memory_bytes: float


def working_nodes() -> list[RayNode]:
    """Return the Ray nodes that offer CPUs, largest first. Only these get actors."""
    nodes = [
        RayNode(node["NodeID"], node["NodeManagerAddress"], offer["CPU"], offer.get("memory", 0))
        for node in ray.nodes()
        if node["Alive"] and (offer := node["Resources"]).get("CPU")
    ]
    if not nodes:
        raise RunError("no node of the Ray cluster has a CPU; start a worker node")
    return sorted(nodes, key=lambda node: (-node.cores, node.id))


def pinned_to(node_id: str) -> NodeAffinitySchedulingStrategy:
    """Return a Ray scheduling strategy that allows only this node, lest a move spoil a timing."""
    return NodeAffinitySchedulingStrategy(node_id, soft=False)


def on_node(node_id: str, function: Callable[..., object], *arguments: object) -> Any:
    """Start a function on a Ray node, even if all its CPUs are taken, and return its future."""
    task: Any = ray.remote(num_cpus=0, max_retries=0)(function)
    return task.options(scheduling_strategy=pinned_to(node_id)).remote(*arguments)


def on_each_node(
    function: Callable[[], Answer], timeout_s: float = SETTLING_S
) -> dict[str, Answer]:
    """Call a function on every Ray node that offers CPUs, and return the answers by node name."""
    deadline = time.monotonic() + timeout_s
    while True:
        pending = {
            f"node {node.address} ({node.id[:8]})": on_node(node.id, function)
            for node in working_nodes()
        }
        answers = {}
        try:
            for name, answer in pending.items():
                answers[name] = ray.get(answer, timeout=max(POLL_S, deadline - time.monotonic()))
            return answers
        except GetTimeoutError:
            raise RunError(f"{name} did not answer within {timeout_s:g} s") from None
        except RayError as error:
            if not isinstance(error, TaskUnschedulableError) or time.monotonic() > deadline:
                raise RunError(f"{name} cannot run a task: {brief(str(error), 200)}") from None
        time.sleep(POLL_S)
