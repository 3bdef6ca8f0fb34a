"""When each process computed, on one clock."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from orbitbf.planning.fleet import Fleet, Role
from orbitbf.runtime.records import Work


@dataclass(frozen=True)
class Span:
    """A stretch in which a process computed and did not wait."""

    role: Role
    label: str
    start_s: float
    end_s: float


def spans(work: Work, shift_s: float = 0.0) -> Iterator[Span]:
    """Yield the spans in which a step, and every call that it made, was computing.

    Machines' clocks differ, so a callee's times are moved just enough to lie within the wait.
    """
    since = work.start_s
    for wait in work.waits:
        yield Span(work.role, work.label, since + shift_s, wait.start_s + shift_s)
        since = wait.end_s
        for call in wait.calls:
            skew_s = max(wait.start_s - call.work.start_s, min(0, wait.end_s - call.work.end_s))
            yield from spans(call.work, shift_s + skew_s)
    yield Span(work.role, work.label, since + shift_s, work.end_s + shift_s)


def busy_s(works: Sequence[Work]) -> float:
    """Return the time during which at least one process computed."""
    total = 0.0
    for work in works:
        covered = work.start_s
        for span in sorted(spans(work), key=lambda span: span.start_s):
            total += max(0, span.end_s - max(covered, span.start_s))
            covered = max(covered, span.end_s)
    return total


def chrome_trace(works: Sequence[Work], fleet: Fleet) -> dict[str, Any]:
    """Return the timeline in Chrome's trace event format, with one lane per process."""
    events: list[dict[str, Any]] = []
    titles, iteration = {}, 0
    for work in works:
        iteration += work.label == "iterate"
        for span in spans(work):
            lane = {"pid": 1, "tid": span.role + 1 if isinstance(span.role, int) else 0}
            title = {"name": fleet.name_of(span.role)}
            titles[span.role] = {"ph": "M", "name": "thread_name", **lane, "args": title}
            event = {"ph": "X", "name": span.label, "cat": work.label, **lane}
            event["ts"] = round((span.start_s - works[0].start_s) * 1e6, 1)
            event["dur"] = round((span.end_s - span.start_s) * 1e6, 1)
            events.append(event | {"args": {"iteration": iteration}})
    return {"traceEvents": [*titles.values(), *events], "displayTimeUnit": "ms"}
