"""What a run's log of steps and messages adds up to: traffic, latency, and who computed when."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from orbitbf.arrays import Indices
from orbitbf.model.earth import LIGHT_M_S
from orbitbf.planning.fleet import Fleet, Role
from orbitbf.runtime.records import Transfer, Transfers, Wait, Work

Cost = Callable[[Transfer | Transfers], Any]
"""A function that returns the delay of a message, or of each of many, in seconds or hops."""


class Sent(NamedTuple):
    """Messages as arrays, with an entry each. `attempts` counts every hop and every resend."""

    source: Indices
    target: Indices
    hops: Indices
    attempts: Indices
    entries: Indices
    bytes: Indices


def sent(works: Iterable[Work], fleet: Fleet) -> Iterator[Sent]:
    """Yield the messages in a run's log that crossed links, a step's at a time, as arrays."""
    for work in works:
        calls = (call for step in work.walk() for call in step.calls())
        if rows := [_row(t, fleet) for call in calls for t in (*call.inbound, *call.outbound)]:
            yield Sent(*np.array(rows).T)
        for many in filter(None, [*(wait.relayed for wait in work.waits), work.stop_rule]):
            yield Sent(*np.broadcast_arrays(*_row(many, fleet)))


def _row(message: Transfer | Transfers, fleet: Fleet) -> tuple[Any, ...]:
    ends, size = (message.source, message.target), message.size
    return *ends, fleet.hops(*ends), message.attempts, size.entries, size.bytes


def stop_rule_alone(works: Iterable[Work]) -> list[Work]:
    """Return a log of only peer's convergence-test messages, so that their latency can be found."""
    waits = (Wait(0, 0, 0, (), relayed=work.stop_rule) for work in works if work.stop_rule)
    return [Work(0, "stop rule", 0, 0, 0, (wait,)) for wait in waits]


def cpu_by_role(works: Iterable[Work]) -> dict[Role, float]:
    totals: dict[Role, float] = defaultdict(float)
    batches: dict[tuple[Role, ...], float] = defaultdict(float)
    for step in (step for work in works for step in work.walk()):
        batches[step.batch or (step.role,)] += step.cpu_s
    for batch, cpu_s in batches.items():
        for role in batch:
            totals[role] += cpu_s / len(batch)
    return totals


def latency_units(works: Sequence[Work]) -> int:
    """Return the paper's latency: the count of hops on the longest chain of messages."""
    return round(_longest_path(works, lambda _: 0, lambda message: message.attempts))


def link_time_s(works: Sequence[Work], fleet: Fleet) -> float | None:
    """Return the longest chain of messages in seconds, counting propagation and transmission."""
    return None if fleet.position_m is None else _longest_path(works, lambda _: 0, _crossing(fleet))


def critical_path_s(works: Sequence[Work]) -> float:
    """Return the compute time if each satellite had its own processor and messages took no time."""
    return _longest_path(works, _computing_s, None)


def elapsed_s(works: Sequence[Work], fleet: Fleet) -> float:
    """Return the time of computing and messages together, if each satellite had a processor."""
    crossing = None if fleet.position_m is None else _crossing(fleet)
    return _longest_path(works, _computing_s, crossing)


def _crossing(fleet: Fleet) -> Cost:
    def seconds(message: Transfer | Transfers) -> Any:
        ends = message.source, message.target
        hop_s = fleet.length_m(*ends) / fleet.hops(*ends) / LIGHT_M_S
        return message.attempts * (hop_s + 8 * message.size.bytes / fleet.rate_bps)

    return seconds


def _computing_s(work: Work) -> float:
    """Return a step's CPU time, or its wall time if it used several cores and so took less."""
    waited_s = sum(wait.end_s - wait.start_s for wait in work.waits)
    return max(0, min(work.cpu_s, work.end_s - work.start_s - waited_s)) / (len(work.batch) or 1)


def _longest_path(
    works: Iterable[Work], computing: Callable[[Work], float], link: Cost | None
) -> float:
    """Return the longest delay through a run's log, by the costs of computing and of a link.

    Steps in turn add up, and of parallel calls the slowest counts. The unit is that of the costs.
    """
    total, cost = 0.0, link or (lambda _: 0)
    for work in works:
        total += computing(work)
        for wait in work.waits:
            if wait.calls:
                total += max(
                    sum(map(cost, call.inbound))
                    + _longest_path([call.work], computing, link)
                    + max(map(cost, call.outbound), default=0)
                    for call in wait.calls
                )
            elif link and wait.relayed:
                total += _longest_relay(wait.relayed, link)
    return float(total)


def _longest_relay(relayed: Transfers, link: Cost) -> float:
    """Return the longest chain of peer's messages to the anchors and back, in `link`'s unit."""
    source, target = relayed.source, relayed.target
    cost, ready = np.broadcast_to(link(relayed), source.shape), np.zeros(1 + source.max(initial=0))
    for rows in np.split(np.arange(len(cost)), 1 + np.flatnonzero(np.diff(relayed.stage))):
        np.maximum.at(ready, target[rows], ready[source[rows]] + cost[rows])
    return float(ready.max())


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
