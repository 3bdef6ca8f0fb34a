"""The summary of a run. docs/files.md describes each entry."""

from collections.abc import Sequence
from statistics import fmean

import numpy as np

from orbitbf.model.earth import LIGHT_M_S
from orbitbf.model.limits import Limits
from orbitbf.planning.fleet import Fleet, Role
from orbitbf.planning.job import Job
from orbitbf.results import accounting
from orbitbf.results.accounting import busy_s
from orbitbf.results.caveats import caveats_of
from orbitbf.results.fading import pooled
from orbitbf.results.schema import (
    IterationTiming,
    LinkUse,
    Margins,
    Physics,
    Process,
    Rates,
    Summary,
    Traffic,
)
from orbitbf.results.scoring import Score
from orbitbf.results.user_data import data_cost
from orbitbf.runtime.engine import Run
from orbitbf.runtime.node import NodeReport
from orbitbf.runtime.records import Work
from orbitbf.settings.scenario import Scenario
from orbitbf.version import __version__

# WMMSE only lets a starved user's rate decay. One with under this share of the best is starved.
_STARVED_SHARE = 0.01
GIVEN = "given beams"


def summarise(job: Job, run: Run, scores: Sequence[Score], boot_s: float) -> Summary:
    """Return a run's summary. `boot_s`, the backend's time to start, is added to `startup`."""
    options = job.options
    iterating = [work for work in run.works if work.label == "iterate"]
    cpu_s = accounting.cpu_by_role(run.works)
    rates = _rates(job, run, scores)
    # A closed form has no objective of its own.
    trace = run.trace or [rates["sum_rate_bps"] / job.downlink.band.width_hz]
    satellites, coordinator = _processes(job, run, iterating, cpu_s)
    solvers = {report.solver for report in run.reports.values()}
    scenario = options.model_dump(mode="json")
    if not scenario["rf_chains"]:  # A `Problem`'s schedule gave them.
        del scenario["rf_chains"]

    transmitting = sum(score.schedule.of_satellites(run.satellites).counts for score in scores)
    summary: Summary = {
        "format": job.result_format,
        "version": __version__,
        "scenario": scenario,
        "inputs": dict(job.inputs),
        "scheme": options.scheme,
        "exchange": options.exchange,
        "solver": ", ".join(sorted(solvers)) if "solver" in job.scheme.takes else None,
        "subbands": job.downlink.band.subbands,
        **rates,
        **_impairments(job),  # type: ignore[typeddict-item]
        "converged": run.converged,
        "iterations": run.iterations,
        "trace": trace,
        "hop_trace": run.hop_trace,
        "transmitting_satellites": int(np.count_nonzero(transmitting)),
        "data": data_cost(job, scores, bool(run.works) and job.needs_graph),
        "isl": _link_use(job, run, iterating),
        "time_s": {
            "prepare": job.prepare_s,
            "schedule": job.schedule_s,
            "startup": boot_s + run.startup_s,
            "solve": run.solve_s,
            "score": 0.0,
            "coordinator_compute": _coordinator_s(cpu_s),
            "critical_path": accounting.critical_path_s(run.works),
            "transport": max(0.0, run.solve_s - busy_s(run.works)),
        },
        "time_per_iteration_s": _per_iteration(job, iterating),
        "timed_in_batches": any(call.work.batch for work in run.works for call in work.calls()),
        "satellites": satellites,
        "coordinator": coordinator,
        "cores": sum({r.site.machine: r.site.machine_cores for r in run.reports.values()}.values()),
        "faults": run.faults,
        "warnings": [*job.warnings],
    }
    if limits := job.downlink.limits:
        summary["limits"] = _margins(limits, scores)
    summary["warnings"] += caveats_of(job, run, scores, summary)
    return summary


def _rates(job: Job, run: Run, scores: Sequence[Score]) -> Rates:
    """Return the users' rates and their statistics, as means over the slots."""
    rate = np.mean([score.user_bps for score in scores], axis=0)
    share = rate / (rate.max() or 1)
    served = np.zeros(len(rate), dtype=bool)
    for score in scores:
        served[score.schedule.of_satellites(run.satellites).users] = True
    coherent = [score.coherent_bps for score in scores if score.coherent_bps is not None]
    rates: Rates = {
        "sum_rate_bps": float(rate.sum()),
        "coherent_sum_rate_bps": fmean(coherent) if coherent else None,
        "nominal_sum_rate_bps": fmean(score.asynchronous_bps for score in scores),
        "mrt_sum_rate_bps": fmean(score.mrt_bps for score in scores),
        "upper_bound_bps": fmean(score.upper_bound_bps for score in scores),
        "user_rate_bps": rate.tolist(),
        "user_names": job.user_names,
        "users_served": int((share >= _STARVED_SHARE).sum()),
        "unscheduled_users": np.flatnonzero(~served & (rate == 0)).tolist(),
        "unseen_users": job.unseen_users,
        "worst_user_rate_bps": float(rate.min()),
        "fifth_percentile_rate_bps": float(np.percentile(rate, 5)),
        "geometric_mean_rate_bps": float(np.exp(np.log(rate).mean())) if rate.min() > 0 else 0.0,
        "jain_index": float(share.mean() ** 2 / ((share**2).mean() or 1)),
    }
    if ergodic := [score.ergodic for score in scores if score.ergodic]:
        rates["ergodic_sum_rate_bps"], rates["ergodic_standard_error_bps"] = pooled(ergodic)
    if known := [score.instantaneous for score in scores if score.instantaneous]:
        both = pooled(known)
        rates["instantaneous_sum_rate_bps"], rates["instantaneous_standard_error_bps"] = both
    return rates


def _margins(limits: Limits, scores: Sequence[Score]) -> Margins:
    """Return the margins under the flux limits, in the worst slot and subband."""

    def in_db(load: float, offset_db: float = 0.0, sign: int = 1) -> float | None:
        return sign * float(10 * np.log10(load)) + float(offset_db) if load > 0 else None

    loads, sites = [score.loads for score in scores if score.loads], limits.sites
    site_loads = np.max([slot.links.per_user(slot.shares).max(0) for slot in loads], axis=0)
    limits_db = sites.limit_dbw_m2_mhz.tolist() if sites else []
    return {
        "mask_margin_db": in_db(max(slot.peak.max() for slot in loads), sign=-1),
        "site_names": sites.names if sites else [],
        "site_flux_dbw_m2_mhz": list(map(in_db, site_loads, limits_db)),
        "site_margin_db": [in_db(load, sign=-1) for load in site_loads],
        "rate_before_turning_down_bps": fmean(score.before_turning_down_bps for score in scores),
    }


def _impairments(job: Job) -> Physics:
    """Return summary entries: the phase error as a delay and a path length, and the rain loss."""
    options = job.options
    entries: Physics = {"phase_error_ps": None, "phase_error_mm": None}
    if isinstance(options, Scenario):
        delay_s = options.phase_error_deg / 360 / (options.carrier_ghz * 1e9)
        entries = {"phase_error_ps": delay_s * 1e12, "phase_error_mm": delay_s * LIGHT_M_S * 1e3}
    geometry, schedule = job.downlink.geometry, job.downlink.schedule
    if geometry and geometry.rain_db and len(schedule):
        rain_db = geometry.rain_db(schedule).mean(0).tolist()
        entries |= {"least_rain_loss_db": min(rain_db), "greatest_rain_loss_db": max(rain_db)}
    return entries


def _traffic(works: Sequence[Work], fleet: Fleet) -> Traffic:
    messages = needed = bytes_total = 0
    for batch in accounting.sent(works, fleet):
        messages, needed = messages + int(batch.attempts.sum()), needed + int(batch.hops.sum())
        bytes_total += int(batch.attempts @ batch.bytes)
    return {
        "latency_units": accounting.latency_units(works),
        "latency_s": accounting.link_time_s(works, fleet),
        "messages": messages,
        "retransmissions": messages - needed,
        "bytes_total": bytes_total,
    }


def _link_use(job: Job, run: Run, iterating: Sequence[Work]) -> LinkUse:
    fleet, subbands, count = job.fleet, job.downlink.band.subbands, len(job.fleet.names)
    pairs, most_bytes, most_entries = dict[int, None](), 0, 0
    for batch in accounting.sent(iterating, fleet):
        keys, firsts = np.unique(batch.source * count + batch.target, return_index=True)
        pairs |= dict.fromkeys(keys[np.argsort(firsts)].tolist())
        most_bytes = int(batch.bytes.max(initial=most_bytes))
        most_entries = int(batch.entries.max(initial=most_entries))
    stop_rule = accounting.stop_rule_alone(iterating)
    return {
        **_traffic(iterating, fleet),
        "reals_per_message": most_bytes // 8 // subbands,
        "entries_per_message": most_entries // subbands,
        "links": [list(divmod(key, count)) for key in (sorted(pairs) if stop_rule else pairs)],
        "gathering": _traffic([work for work in run.works if work.label == "gather"], fleet),
        "closing": _traffic([work for work in run.works if work.label == "close"], fleet),
        "stop_rule": _traffic(stop_rule, fleet) if stop_rule else None,
    }


def _coordinator_s(cpu_s: dict[Role, float]) -> float:
    return cpu_s["coordinator"] + cpu_s["central"]


def _per_iteration(job: Job, iterating: Sequence[Work]) -> IterationTiming:
    cpu_s, count = accounting.cpu_by_role(iterating), max(1, len(iterating))
    satellites = [cpu_s[index] for index in range(len(job.fleet.names))]
    return {
        "wall": sum(work.end_s - work.start_s for work in iterating) / count,
        "satellite_mean": fmean(satellites) / count,
        "satellite_worst": max(satellites) / count,
        "coordinator": _coordinator_s(cpu_s) / count,
        "critical_path": accounting.critical_path_s(iterating) / count,
    }


def _processes(
    job: Job, run: Run, iterating: Sequence[Work], cpu_s: dict[Role, float]
) -> tuple[list[Process], Process | None]:
    sent = np.zeros((2, len(job.fleet.names)), np.int64)
    for batch in accounting.sent(iterating, job.fleet):
        np.add.at(sent[0], batch.source, batch.attempts * batch.bytes)
        np.add.at(sent[1], batch.source, batch.attempts * batch.entries)
    reports: dict[Role, NodeReport] = {s: r for r in run.reports.values() for s in r.beams}
    reports |= run.reports
    on_ray = job.options.backend == "ray"

    def describe(role: Role) -> Process:
        report = reports.get(role)
        own_process = on_ray and (role == "central" or "central" not in reports)
        return {
            "name": job.fleet.name_of(role),
            "pid": report.pid if report else None,
            "node": report.site.node if report else None,
            "host": report.site.host if report else None,
            "cores": report.site.cores if report else None,
            "compute_s": cpu_s[role],
            "peak_memory_bytes": report.peak_memory_bytes if report and own_process else None,
        }

    satellites = list(map(describe, range(len(job.fleet.names))))
    for entry, key, size, count in zip(satellites, job.downlink.keys, *sent.tolist(), strict=True):
        entry.update({"key": key, "bytes_sent": size, "entries_sent": count})
    leader = next((role for role in run.reports if isinstance(role, str)), None)
    return satellites, describe(leader) if leader else None
