"""What `run` prints."""

from collections.abc import Iterator, Mapping
from typing import Any

from orbitbf.errors import some
from orbitbf.results.labels import title_of
from orbitbf_cli.terminal import print_facts, say
from orbitbf_cli.units import count, quantity

Summary = Mapping[str, Any]


def print_summary(summary: Summary) -> None:
    say(f"{title_of(summary['scheme'], summary['exchange'])}: {describe_drop(summary)}")
    say()
    print_facts([*_rates(summary), *_links(summary), *_times(summary), *_faults(summary)])


def describe_drop(summary: Summary) -> str:
    scenario = summary["scenario"]
    parts = [
        count(len(summary["satellites"]), "satellite"),
        count(len(summary["user_rate_bps"]), "user group" if scenario["group_km"] else "user"),
        count(scenario["subbands"], "subband"),
        f"{scenario['power_dbm']:g} dBm",
        scenario["time"] or f"seed {scenario['seed']}",
    ]
    return ", ".join(parts)


def _rate(bps: float) -> str:
    return quantity(bps, "bit/s", 4)


def _rates(summary: Summary) -> Iterator[tuple[str, str]]:
    rate, mrt = summary["sum_rate_bps"], summary["mrt_sum_rate_bps"]
    baseline = title_of("mrt-s3" if summary["scheme"].endswith("-s3") else "mrt")
    yield "Sum rate", _rate(rate)
    if mrt:
        yield f"Gain over {baseline}", f"{rate / mrt - 1:+.1%}, from {_rate(mrt)}"
    for name, title in (("ergodic", "Ergodic rate"), ("instantaneous", "Instantaneous CSI")):
        if f"{name}_sum_rate_bps" in summary:
            mean, error = (summary[f"{name}_{k}_bps"] for k in ("sum_rate", "standard_error"))
            yield title, f"{_rate(mean)}, standard error {quantity(error, 'bit/s', 2)}"
    names = summary["user_names"]
    yield (
        "Users served",
        f"{summary['users_served']} of {len(names)} get 1% of the best rate or more",
    )
    if unscheduled := [names[index] for index in summary["unscheduled_users"]]:
        yield "With no satellite", f"{len(unscheduled)}: {some(unscheduled, 3)}{_remedy(summary)}"
    worst = round(summary["worst_user_rate_bps"])
    yield "Fairness", f"Jain's index {summary['jain_index']:.3f}, worst user {_rate(worst)}"
    state = "converged" if summary["converged"] else "not converged"
    iterations = summary["iterations"]
    yield "Iterations", f"{iterations}, {state}" if iterations else "none: a closed form"


def _remedy(summary: Summary) -> str:
    """What would give more users a satellite."""
    scenario = summary["scenario"]
    scheduled = len(summary["user_names"]) - len(summary["unscheduled_users"])
    if scheduled >= len(summary["satellites"]) * scenario["rf_chains"]:
        return "; no RF chain is spare"
    cooperative = not summary["scheme"].endswith("-s3")
    return "; try --scheduler cover" if cooperative and scenario["scheduler"] == "nearest" else ""


def _links(summary: Summary) -> Iterator[tuple[str, str]]:
    isl = summary["isl"]
    if not isl["messages"]:
        yield "Links", "not counted for Central" if summary["scheme"] == "central" else "not used"
        return
    yield "Link latency", f"{isl['latency_units']} units, {quantity(isl['latency_s'], 's')}"
    resent = f", {isl['retransmissions']} of them sent again" if isl["retransmissions"] else ""
    yield (
        "Link traffic",
        f"{quantity(isl['bytes_total'], 'B')} in {isl['messages']} messages{resent}",
    )
    yield "Largest message", f"{isl['reals_per_message']} reals per subband"


def _times(summary: Summary) -> Iterator[tuple[str, str]]:
    time = {name: quantity(seconds, "s") for name, seconds in summary["time_s"].items()}
    yield "Time", f"{time['startup']} start-up, {time['solve']} solve"
    compute = [satellite["compute_s"] for satellite in summary["satellites"]]
    if summary["scheme"] != "central":
        mean, worst = quantity(sum(compute) / len(compute), "s"), quantity(max(compute), "s")
        yield "CPU per satellite", f"{mean} mean, {worst} worst"
    if summary["coordinator"]:
        yield f"CPU of {summary['coordinator']['name']}", time["coordinator_compute"]
    yield "Critical path", f"{time['critical_path']}, derived for one processor per actor"
    yield "Processes", _processes(summary)


def _processes(summary: Summary) -> str:
    if summary["scenario"]["backend"] == "inline":
        return "1, inline"
    actors = [a for a in (*summary["satellites"], summary["coordinator"]) if a and a["pid"]]
    processes, nodes = {(a["node"], a["pid"]) for a in actors}, {a["node"] for a in actors}
    text = f"{count(len(processes), 'Ray actor')} on {count(len(nodes), 'node')}"
    if len(nodes) > 1:
        text += f" ({some(sorted({a['host'] for a in actors}))})"
    cores = summary["cores"]
    return text + (f", sharing {count(cores, 'core')}" if len(processes) > cores else "")


def _faults(summary: Summary) -> Iterator[tuple[str, str]]:
    for fault in summary["faults"]:
        yield "Fault", "{actor} {cause} in iteration {iteration}: {action}".format(**fault)
