"""Telling a hung process from a busy one, by watching it from the machine that it runs on."""

import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import psutil
import ray
from ray.exceptions import RayError

from orbitbf_cluster.actors import Pulse
from orbitbf_cluster.nodes import POLL_S, SETTLING_S, on_node

TASK_NAME = "orbitbf-drop"
"""Ray shows this in the title of the process that runs the task."""

_WATCH_S = 1.0
# Ray's own threads take some CPU time even in a process whose work is stuck.
_LEAST_SHARE_OF_A_CORE = 0.04


def silent_and_idle(pings: Mapping[Any, Pulse | None], timeout_s: float) -> list[Any]:
    """Return those `pings`, Ray's futures of health checks, whose actors have hung.

    A silent actor has hung if it uses next to no CPU time, or never answered since it was started.
    """
    pulses = [pulse for pulse in pings.values() if pulse]
    by_node = {p.node_id: [near for near in pulses if near.node_id == p.node_id] for p in pulses}
    looks = [on_node(node_id, _at_work, hosted) for node_id, hosted in by_node.items()]
    at_work, deadline = list[Pulse](), time.monotonic() + max(timeout_s, SETTLING_S)
    while looks and time.monotonic() < deadline:
        done, looks = ray.wait(looks, timeout=POLL_S)
        with suppress(RayError):  # The node itself is lost.
            at_work += ray.get(done[0]) if done else []
    _, silent = ray.wait(list(pings), num_returns=len(pings), timeout=POLL_S)
    return [ping for ping in silent if pings[ping] not in at_work]


def _at_work(pulses: list[Pulse]) -> list[Pulse]:
    def cpu_s(pulse: Pulse) -> float:
        with suppress(psutil.Error):
            return float(sum(psutil.Process(pulse.pid).cpu_times()[:2]))
        return 0.0

    before_s = {pulse: cpu_s(pulse) for pulse in pulses}
    time.sleep(_WATCH_S)
    return [p for p in pulses if cpu_s(p) - before_s[p] > _LEAST_SHARE_OF_A_CORE * _WATCH_S]


def kill_stopped_workers(patience_s: float) -> None:
    """Kill this machine's Ray workers that stay stopped, as by SIGSTOP, for `patience_s`.

    Only a worker with one of our tasks counts, or an idle one, since Ray may have sent it one.
    """

    def is_stopped(worker: psutil.Process) -> bool:
        with suppress(psutil.Error):
            titled = "".join(worker.cmdline()).startswith((f"ray::{TASK_NAME}", "ray::IDLE"))
            return titled and bool(worker.status() == psutil.STATUS_STOPPED)
        return False

    workers = psutil.Process().parent().children()
    for _ in range(round(patience_s / POLL_S)):
        if not (workers := list(filter(is_stopped, workers))):
            return
        time.sleep(POLL_S)
    for worker in filter(is_stopped, workers):
        worker.kill()
