"""The loop that iterates any scheme, on any backend, until it converges or runs out of rounds."""

import secrets
import time
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial

from orbitbf.arrays import Complex
from orbitbf.model.downlink import Downlink
from orbitbf.model.limits import LastPrices
from orbitbf.planning.fleet import Fleet, Role
from orbitbf.planning.job import RunPlan
from orbitbf.planning.relays import within_reach
from orbitbf.planning.topology import TOPOLOGIES, Layout, Participants
from orbitbf.protocol.leader import Progress, has_converged
from orbitbf.runtime.links import Rules
from orbitbf.runtime.network import ProcessLost
from orbitbf.runtime.node import Node, NodeReport, Phase, Setup
from orbitbf.runtime.peers import as_one
from orbitbf.runtime.pool import Pool
from orbitbf.runtime.records import Work
from orbitbf.runtime.recovery import Fault, FaultLog
from orbitbf.runtime.start import StartFrom

Observer = Callable[[int, float], None]
"""A callback for each iteration's number and objective. The start is number 0."""
Watcher = Callable[[Mapping[int, Complex], Mapping[int, Complex]], None]
"""A callback that gets the beams before and after the scheme's final step, `close`.

It is called at the start and after each iteration, with what a run that ended there would give.
"""


@dataclass
class Run:
    """A run's beams before they are scored, with its log of timings, messages and faults."""

    downlink: Downlink
    """The downlink at the end, without the satellites and the scheduled links that were lost."""
    faults: list[Fault] = field(default_factory=list)
    trace: list[float] = field(default_factory=list)
    hop_trace: list[float] = field(default_factory=list)
    works: list[Work] = field(default_factory=list)
    reports: dict[Role, NodeReport] = field(default_factory=dict)
    iterations: int = 0
    converged: bool = False
    startup_s: float = 0.0
    solve_s: float = 0.0
    links_cut: int = 0
    """How many scheduled links were given up, as a lost satellite cut their way to the anchor."""

    @property
    def satellites(self) -> list[int]:
        """Return the satellites that took part to the end."""
        return self.downlink.alive

    @property
    def beams(self) -> dict[int, Complex]:
        return {s: beams for r in self.reports.values() for s, beams in r.beams.items()}

    @property
    def prices(self) -> list[LastPrices]:
        """Return the satellites' final flux multipliers. Under Central the list is empty."""
        return [p for role, r in self.reports.items() if role != "central" for p in r.prices]

    def followed_by(self, later: "Run") -> "Run":
        """Return the next slot's run, with this one's costs and faults added to it."""
        later.faults, later.works = self.faults + later.faults, self.works + later.works
        later.iterations += self.iterations
        later.links_cut += self.links_cut
        later.converged &= self.converged
        later.startup_s += self.startup_s
        later.solve_s += self.solve_s
        return later


def run(
    plan: RunPlan, pool: Pool, observe: Observer | None = None, watch: Watcher | None = None
) -> Run:
    """Design one slot's beams, recovering from faults, and return them with the run's log."""
    return _Engine(plan, pool, observe, watch).run()


class _Engine:
    def __init__(self, plan: RunPlan, pool: Pool, observe: Observer | None, watch: Watcher | None):
        self._plan, self._pool, self._observe, self._watch = plan, pool, observe, watch
        self._began = time.perf_counter()
        self._id, self._timeout_s = secrets.token_hex(8), plan.options.timeout
        self._downlink, self._topology = plan.downlink, TOPOLOGIES[plan.scheme.topology]
        self._kills, self._record = list(plan.kills), Run(plan.downlink)
        self._limited = bool(plan.downlink.limits) and plan.scheme._designs_for_limits
        self._layout = self._arrange(plan.downlink.alive)

    def run(self) -> Run:
        record, log = self._record, FaultLog(self._plan.fleet, self._plan.options.on_failure)
        solving_since, epoch = None, 0
        while True:
            try:
                self._configure(epoch)
                solving_since = solving_since or time.perf_counter()
                self._converge()
                record.solve_s = time.perf_counter() - solving_since
                self._report()
            except ProcessLost:
                failed = self._pool.remove_failed(self._timeout_s)
                iteration = record.iterations + 1
                self._layout = log.recover(self._layout, failed, iteration, self._arrange)
                epoch += 1
            else:
                record.downlink, record.faults = self._downlink, log.faults
                record.startup_s = solving_since - self._began
                return record

    def _arrange(self, alive: Sequence[int]) -> Layout:
        plan = self._plan
        processes = plan.options.processes or self._pool.processes_for(len(plan.fleet.names))
        self._downlink = downlink = plan.downlink.with_only(alive)
        if downlink.lost and plan.anchors is not None:
            hops, links = plan.options.max_hops, len(downlink.schedule)
            self._downlink, anchors = within_reach(plan.fleet, downlink, plan.anchors, hops)
            self._plan = plan = replace(plan, downlink=self._downlink, anchors=anchors)
            if cut := links - len(self._downlink.schedule):  # With new views, the beams start anew.
                self._plan, self._id = replace(plan, warm=None), secrets.token_hex(8)
                self._record.links_cut += cut
        self._views = self._downlink.views_for_design(plan.scheme.all_users, self._limited)
        layout = self._topology.arrange(Participants(plan, self._views, sorted(alive), processes))
        # A satellite that is cut off may have been the phase reference of some users.
        return layout if len(layout.satellites) == len(alive) else self._arrange(layout.satellites)

    def _configure(self, epoch: int) -> None:
        """Start any process that is not running, and send it its settings and its channels."""
        plan, layout, options = self._plan, self._layout, self._plan.options
        downlink, views = self._downlink, self._views
        begun = self._record.trace and self._topology.keeps_beams
        objective = downlink.objective(options.objective == "fair", views.users)
        rules = Rules(
            self._id,
            epoch,
            plan.scheme,
            options.solver,
            objective._with_sites(len(views.site_anchors), downlink.band.subbands),
            downlink.interference,
            downlink.band.subbands,
            options.start if plan.warm is None and not begun else "warm",
            options.link_loss,
            options.seed,
            plan.slot,
            self._limited,
        )
        prices = None
        if rules.start == "price" and self._topology.prices == "ground":
            prices = StartFrom(views.best_sinr(downlink.alive, rules.objective.weights))
        self._peers_loss = rules.loss()
        self._pool.start(layout.processes, self._timeout_s)
        tasks = {}
        for role, station in layout.stations.items():
            names, warm, starts = {}, {}, {}
            for key, view in station.views.items():
                names[key] = plan.fleet.names[key]
                if plan.warm is not None:
                    warm[key] = plan.warm[:, getattr(view, "satellites", key)]
                if prices:
                    starts[key] = prices.cut(view.streams)
            transport = self._pool.transport(role, station.contacts)
            # Only a leader's messages go further than to a neighbour, so only it needs the routes.
            hops = plan.fleet.hops if station.served else Fleet.hops
            setup = Setup(role, rules, station, names, warm, starts, hops)
            tasks[role] = partial(Node.configure, setup=setup, transport=transport)
        self._pool.call(tasks, self._timeout_s)

    def _converge(self) -> None:
        options, record = self._plan.options, self._record
        self._inject_faults(0)
        progress = self._lead("gather")
        if not record.trace:
            self._note(progress)
        record.converged = progress is None
        # A fault after the last iteration leaves a satellite with new beams, so it earns one more.
        last = max(options.max_iterations, record.iterations + 1)
        while not record.converged and record.iterations < last:
            self._inject_faults(record.iterations + 1)
            before, progress = progress, self._lead("iterate")
            assert before and progress
            record.iterations += 1
            record.converged = has_converged(before, progress, options.tol)
            record.hop_trace += map(self._downlink.band.mean, progress.hops)
            self._note(progress)
        self._lead("close")

    def _lead(self, phase: Phase) -> Progress | None:
        task = partial(Node.lead, phase=phase)
        leaders = (role for role, station in self._layout.stations.items() if station.served)
        answers = self._pool.call(dict.fromkeys(leaders, task), self._timeout_s)
        if peering := self._layout.peering:
            answers = [as_one(answers, peering, len(self._layout.satellites), self._peers_loss)]
        ((progress, work),) = answers
        self._record.works.append(work)
        return progress

    def _note(self, progress: Progress | None) -> None:
        if progress:
            self._record.trace.append(self._downlink.band.mean(progress.objective))
            if self._observe:
                self._observe(self._record.iterations, self._record.trace[-1])
        if self._watch:
            self._report()
            before = deepcopy(self._record.beams)
            self._lead("close")
            self._report()
            self._watch(before, self._record.beams)

    def _report(self) -> None:
        roles = list(self._layout.stations)
        reports = self._pool.call(dict.fromkeys(roles, Node.report), self._timeout_s)
        self._record.reports = dict(zip(roles, reports, strict=True))

    def _inject_faults(self, iteration: int) -> None:
        """Kill the processes that the user wants dead as this iteration starts."""
        for role, due in list(self._kills):
            if due == iteration and (node := self._layout.node_of(role)) is not None:
                self._kills.remove((role, due))
                self._pool.kill(node)
