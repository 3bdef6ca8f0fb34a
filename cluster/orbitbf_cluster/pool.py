"""A pool of Ray actors: placing them, calling them, and noticing when they die or hang."""

import time
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any

import ray
from ray.exceptions import ActorUnschedulableError, RayError

from orbitbf.errors import RunError
from orbitbf.planning.fleet import Role
from orbitbf.planning.memory import ACTOR_BYTES
from orbitbf.runtime.network import ProcessLost, Transport, Value
from orbitbf.runtime.node import Node
from orbitbf.runtime.peers import OUT_OF_STEP
from orbitbf_cluster.actors import CentralActor, CoordinatorActor, Pulse, SatelliteActor
from orbitbf_cluster.hangs import silent_and_idle
from orbitbf_cluster.nodes import POLL_S, SETTLING_S, pinned_to, working_nodes
from orbitbf_cluster.plugins import sending
from orbitbf_cluster.transport import ActorTransport, as_our_errors, shown

# Many processes start slowly on few cores. They have hung only if none comes up for this long.
_LEAST_START_TIMEOUT_S = 60.0
_REFUSED = "could not be placed"


class ActorPool:
    """The Ray actors that host the satellites and any coordinator, kept from run to run."""

    def __init__(self) -> None:
        # Actors ask for no CPU, because they would wait for ever once they outnumber the cores.
        options: Any = {"num_cpus": 0, "concurrency_groups": {"health": 1}}
        remote: Any = ray.remote(**options)
        self._satellite = remote(SatelliteActor)
        self._others = {"coordinator": remote(CoordinatorActor), "central": remote(CentralActor)}
        self._actors: dict[Role, Any] = {}
        self._lost: dict[Role, str] = {}
        self._roles: Mapping[Role, Sequence[Role]] = {}
        self._process_of: dict[Role, Role] = {}
        self._pulses: dict[Role, Pulse] = {}
        self._unfinished = False

    def processes_for(self, satellites: int) -> int:
        """Return the number of actors: one per satellite if memory allows, or else one per core."""
        nodes = working_nodes()
        fit = satellites * ACTOR_BYTES <= sum(node.memory_bytes for node in nodes)
        return satellites if fit else max(1, int(sum(node.cores for node in nodes)))

    def start(self, processes: Mapping[Role, Sequence[Role]], timeout_s: float) -> None:
        """Start an actor for each process that has none. Raises `ProcessLost` if one is lost."""
        if self._unfinished:  # Peers may still wait for mail that will never come.
            self._check_health(timeout_s, "interrupt")
            self._unfinished = False
        self._roles = processes
        self._process_of = {role: name for name, roles in processes.items() for role in roles}
        if self._lost:
            raise ProcessLost(f"no answer from {list(self._lost)}")
        roles = [name for name in processes if name not in self._actors]
        # A node may have only just joined, or be dead unnoticed. That is no fault of an actor.
        deadline = time.monotonic() + SETTLING_S
        while roles:
            placed = self._place(roles)
            self._check_health(max(timeout_s, _LEAST_START_TIMEOUT_S))
            alive = {node.id for node in working_nodes()}
            early = time.monotonic() < deadline
            roles = [
                role
                for role, cause in self._lost.items()
                if role in placed and (placed[role] not in alive or (early and cause == _REFUSED))
            ]
            if len(self._lost) > len(roles):
                raise ProcessLost(f"no answer from {list(self._lost)}")
            self._lost.clear()
            time.sleep(POLL_S if roles else 0)

    def call(self, tasks: Mapping[Role, Callable[[Node], Value]], timeout_s: float) -> list[Value]:
        shares: dict[Role, dict[Role, Any]] = {}
        for role, task in tasks.items():
            shares.setdefault(self._process_of[role], {})[role] = task
        self._unfinished, answers = True, dict[Role, Any]()
        with sending():
            pending = {
                self._actors[name].run.remote(self._roles[name], share): share
                for name, share in shares.items()
            }
        check_at = time.monotonic() + timeout_s / 4
        while pending:
            # One that has failed is heard at once, since its peers would wait for it for ever.
            done, _ = ray.wait(list(pending), num_returns=len(pending), timeout=POLL_S)
            with as_our_errors():
                for reply, values in zip(done, ray.get(done), strict=True):
                    answers.update(zip(pending.pop(reply), map(shown, values), strict=True))
            if pending and time.monotonic() > check_at:
                self._check_health(timeout_s)
                if self._lost:
                    raise ProcessLost(f"no answer from {list(self._lost)}")
                self._check_in_step(shares, {self._process_of[role] for role in answers})
                check_at = time.monotonic() + timeout_s / 4
        self._unfinished = False
        return [answers[role] for role in tasks]

    def transport(self, sender: Role, satellites: Collection[int]) -> Transport:
        process_of = self._process_of
        apart = (index for index in satellites if process_of[index] != process_of[sender])
        return ActorTransport({index: self._actors[process_of[index]] for index in apart})

    def remove_failed(self, timeout_s: float) -> dict[Role, str]:
        self._check_health(timeout_s)
        lost, self._lost = self._lost, {}
        for role in lost:
            del self._actors[role]
        return {role: cause for name, cause in lost.items() for role in self._roles.get(name, ())}

    def kill(self, role: Role) -> None:
        with suppress(RayError):
            ray.get(self._actors[self._process_of[role]].die.remote(), timeout=10)

    def __enter__(self) -> "ActorPool":
        return self

    def __exit__(self, *_: object) -> None:
        for actor in self._actors.values():
            ray.kill(actor)
        self._actors.clear()

    def _place(self, roles: list[Role]) -> dict[Role, str]:
        """Start actors on the Ray nodes in turn, any hub on the first, and return the node ids."""
        nodes, placed = working_nodes(), {}
        for role in roles:
            kind = self._satellite if isinstance(role, int) else self._others[role]
            node = nodes[role % len(nodes) if isinstance(role, int) else 0]
            cores = max(1, int(node.cores)) if role == "central" else 1
            self._actors[role] = kind.options(scheduling_strategy=pinned_to(node.id)).remote(cores)
            placed[role] = node.id
        return placed

    def _check_health(self, timeout_s: float, by: str = "ping") -> None:
        """Record dead actors, and kill silent, idle ones to free those that wait for them."""
        living = (role for role in self._actors if role not in self._lost)
        pings = {getattr(self._actors[role], by).remote(): role for role in living}
        deadline = time.monotonic() + timeout_s
        while pings:
            if time.monotonic() > deadline:
                # Compiled code that holds Python's lock silences an actor, which is still at work.
                known = {ping: self._pulses.get(role) for ping, role in pings.items()}
                for ping in silent_and_idle(known, timeout_s):
                    self._lose(pings.pop(ping), "hung")
                if self._lost:
                    return
                deadline = time.monotonic() + timeout_s
            for answer in ray.wait(list(pings), num_returns=len(pings), timeout=POLL_S)[0]:
                role, deadline = pings.pop(answer), time.monotonic() + timeout_s
                try:
                    self._pulses[role] = ray.get(answer)
                except ActorUnschedulableError:
                    self._lose(role, _REFUSED)
                except RayError:
                    self._lose(role, "died")

    def _check_in_step(self, asked: Collection[Role], finished: Collection[Role]) -> None:
        """Raise if one process of peer waits for users' totals from another that has finished."""
        last = dict(rounds for name in finished for rounds in self._pulses[name].rounds)
        begun = (rounds for name in asked for rounds in self._pulses[name].rounds)
        if any(count > last.get(stamp, count) for stamp, count in begun):
            raise RunError(OUT_OF_STEP)

    def _lose(self, role: Role, cause: str) -> None:
        self._lost[role] = cause
        self._pulses.pop(role, None)
        ray.kill(self._actors[role])
