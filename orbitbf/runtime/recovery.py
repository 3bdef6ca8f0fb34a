"""What to do about processes that have failed. This only decides: the engine acts."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import TypedDict

from orbitbf.errors import RunError
from orbitbf.planning.fleet import Fleet, Role
from orbitbf.planning.topology import Layout

MOST_RESTARTS = 3


class Fault(TypedDict):
    """One entry of the summary's `faults`."""

    actor: str
    satellite: int | None
    iteration: int
    cause: str
    action: str


class FaultLog:
    def __init__(self, fleet: Fleet, policy: str) -> None:
        self.faults: list[Fault] = []
        self._fleet, self._policy, self._failures = fleet, policy, Counter[Role | None]()

    def recover(
        self,
        layout: Layout,
        failed: Mapping[Role, str],
        iteration: int,
        arrange: Callable[[list[int]], Layout],
    ) -> Layout:
        """Restart or drop failed processes, or abort, by `on_failure`. Return the new `Layout`.

        `arrange` makes a layout for the satellites that are still alive.
        """
        lost = {role: cause for role, cause in failed.items() if role in layout.stations}
        policy, alive = self._policy, list(layout.satellites)
        for role, cause in lost.items() or [(None, "was lost")]:
            who = f"the {role} actor" if role else "a message"
            if isinstance(role, int):
                who = f"satellite {role} ({self._fleet.name_of(role)})"
            self._failures[role] += 1
            if policy == "abort":
                raise RunError(f"{who} {cause} in iteration {iteration}, and on_failure is abort")
            if self._failures[role] > MOST_RESTARTS:
                raise RunError(f"{who} {cause} again after {MOST_RESTARTS} retries; giving up")
            if policy == "drop" and isinstance(role, int):
                for index in layout.stations[role].hosts:
                    alive.remove(index)
                    self._note(index, iteration, cause, "dropped")
            else:
                self._note(role, iteration, cause, "resent" if role is None else "restarted")
        if not alive:
            raise RunError("every satellite has been dropped")
        layout = arrange(alive)
        for index in sorted(set(alive) - set(layout.satellites)):
            self._note(index, iteration, "was cut off", "dropped")
        return layout

    def _note(self, role: Role | None, iteration: int, cause: str, action: str) -> None:
        actor = "a message" if role is None else self._fleet.name_of(role)
        number = role if isinstance(role, int) else None
        self.faults.append(
            Fault(actor=actor, satellite=number, iteration=iteration, cause=cause, action=action)
        )
