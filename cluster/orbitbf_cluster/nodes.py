"""The nodes of a cluster, and what they have installed."""

from collections.abc import Callable
from typing import Any, TypeVar

import ray
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from orbitbf.errors import RunError, brief
from orbitbf.version import __version__

Answer = TypeVar("Answer")

_TIMEOUT_S = 20


def working_nodes() -> list[dict[str, Any]]:
    """The nodes that offer CPUs, largest first. A head started with none gets no actors."""
    nodes = [node for node in ray.nodes() if node["Alive"] and node["Resources"].get("CPU")]
    if not nodes:
        raise RunError("no node of the Ray cluster has a CPU; start a worker node")
    return sorted(nodes, key=lambda node: (-node["Resources"]["CPU"], node["NodeID"]))


def on_each_node(function: Callable[[], Answer]) -> dict[str, Answer]:
    """Call a function on every working node. The keys name the nodes for a person."""
    task: Any = ray.remote(num_cpus=0, max_retries=0)(function)
    pending = {
        f"node {node['NodeManagerAddress']} ({node['NodeID'][:8]})": task.options(
            scheduling_strategy=NodeAffinitySchedulingStrategy(node["NodeID"], soft=False)
        ).remote()
        for node in working_nodes()
    }
    _, silent = ray.wait(list(pending.values()), num_returns=len(pending), timeout=_TIMEOUT_S)
    answers = {}
    for node, answer in pending.items():
        if answer in silent:
            raise RunError(f"{node} did not answer within {_TIMEOUT_S} s")
        try:
            answers[node] = ray.get(answer)
        except RayError as error:
            raise RunError(f"{node} cannot run a task: {brief(str(error), 200)}") from None
    return answers


def check_nodes() -> None:
    """Every node that could get an actor must have this very version of orbitbf."""

    # A local function travels by value, so it runs on a node that has no orbitbf.
    def installed_version() -> str | None:
        try:
            import orbitbf
        except ImportError:
            return None
        return getattr(orbitbf, "__version__", None)

    for node, version in on_each_node(installed_version).items():
        if version != __version__:
            has = "no orbitbf" if version is None else f"orbitbf {version}"
            raise RunError(f"{node} has {has}; install orbitbf {__version__} beside its Ray")
