"""What `run` prints."""

from collections.abc import Iterator, Mapping
from math import floor
from statistics import median
from typing import Any

from orbitbf.errors import some
from orbitbf.plugins.registry import baseline_of
from orbitbf.results.caveats import ROUNDING_DB
from orbitbf.results.metrics import site_margins, title_of
from orbitbf.results.schema import Summary, Traffic
from orbitbf.results.summary import GIVEN
from orbitbf.units import count, figures, quantity
from orbitbf_cli.terminal import print_facts, say

_MOST_FAULTS = 12
# The scheduler `cover` fills a table of RF chains by users, so it is advised only up to this size.
_MOST_TO_COVER = 10**7


def print_summary(summary: Summary) -> None:
    say(f"{title_of(summary['scheme'], summary['exchange'])}: {describe_drop(summary)}\n")
    facts = _rates, _limits, _data, _radio, _exchange, _times, _faults
    print_facts(fact for part in facts for fact in part(summary))


def print_score(summary: Summary) -> None:
    say(f"Given beams: {describe_drop(summary)}\n")
    print_facts([*_rates(summary), *_limits(summary), *_data(summary), *_radio(summary)])


def describe_drop(summary: Summary) -> str:
    scenario = summary["scenario"]
    users = "user group" if scenario.get("group_km") else "user"
    parts = [
        count(len(summary["satellites"]), "satellite"),
        count(len(summary["user_rate_bps"]), users),
        count(summary["subbands"], "subband"),
    ]
    if scenario["slots"] > 1:
        parts.append(count(scenario["slots"], "slot"))
    if most := scenario.get("max_serving"):
        parts.append(f"at most {count(most, 'satellite')} for a user")
    if scenario.get("analog_beams", "matched") != "matched":
        parts.append(f"{scenario['analog_beams']} analog beams")
    parts += (f"{name}={value}" for name, value in scenario.get("param", {}).items())
    if scenario["channel"]:
        return ", ".join([*parts, scenario["channel"]])
    if scenario.get("preset", "paper") != "paper":
        parts.append(scenario["preset"])
    instant = scenario["time"] or f"seed {scenario['seed']}"
    return ", ".join([*parts, f"{scenario['power_dbm']:g} dBm", instant])


def share_of_bound(rates: Mapping[str, Any]) -> str:
    """Return the rate's share of its upper bound, rounded down so that the claim stays proven."""
    share = rates["sum_rate_bps"] / rates["upper_bound_bps"] if rates["upper_bound_bps"] else 1
    return f"{floor(1000 * share + 1e-6) / 1000:.1%}"


def _rate(bps: float) -> str:
    return quantity(bps, "bit/s", 4)


def _under_both_models(summary: Summary) -> str:
    coherent_bps, on_air_bps = summary["coherent_sum_rate_bps"], summary["nominal_sum_rate_bps"]
    if summary["scenario"]["interference"] == "coherent":
        return f"coherent; the same beams give {_rate(on_air_bps)} if asynchronous"
    if coherent_bps is None:
        return "asynchronous"
    return f"asynchronous; the same beams give {_rate(coherent_bps)} if coherent"


def _rates(summary: Summary) -> Iterator[tuple[str, str]]:
    rate, mrt = summary["sum_rate_bps"], summary["mrt_sum_rate_bps"]
    entries: Mapping[str, Any] = summary
    yield "Sum rate", _rate(rate)
    yield "Interference", _under_both_models(summary)
    schedule = "these schedules" if summary["scenario"]["slots"] > 1 else "this schedule"
    bound, baseline_note = _rate(summary["upper_bound_bps"]), ""
    if "limits" in summary and summary["scheme"] == GIVEN:
        baseline_note = " with no flux limits"
        schedule += baseline_note
    elif "limits" in summary:
        baseline_note = " once it is turned down to the limits"
    yield "Upper bound", f"{bound} for {schedule}; the rate reaches {share_of_bound(summary)} of it"
    if mrt:
        baseline = title_of(baseline_of(summary["scenario"]["scheme"]))
        gain = f"{rate / mrt - 1:+.1%}" if rate / mrt < 11 else f"{rate / mrt:,.0f} times"
        if summary["scenario"]["slots"] > 1:
            baseline_note += "; slots aim at fair rates, and not at this sum"
        yield f"Gain over {baseline}", f"{gain}, from {_rate(mrt)}{baseline_note}"
    for title, name in ("Ergodic rate", "ergodic"), ("Instantaneous CSI", "instantaneous"):
        if (mean := entries.get(f"{name}_sum_rate_bps")) is not None:
            error = quantity(entries[f"{name}_standard_error_bps"], "bit/s", 2)
            yield title, f"{_rate(mean)}, standard error {error}"
    names, served = summary["user_names"], summary["users_served"]
    yield "Users served", f"{served} of {len(names)} get 1% of the best rate or more"
    if unseen := summary.get("unseen_users", []):
        yield "Out of sight", f"{len(unseen)}: {some((names[index] for index in unseen), 3)}"
    if unscheduled := [names[i] for i in sorted({*summary["unscheduled_users"]} - {*unseen})]:
        yield "Not scheduled", f"{len(unscheduled)}: {some(unscheduled, 3)}{_remedy(summary)}"
    worst = round(summary["worst_user_rate_bps"])
    yield "Fairness", f"Jain's index {summary['jain_index']:.3f}, worst user {_rate(worst)}"
    if summary["scenario"]["slots"] > 1:
        low, mean = summary["fifth_percentile_rate_bps"], summary["geometric_mean_rate_bps"]
        yield "Median user", _rate(median(summary["user_rate_bps"]))
        yield "Users' rates", f"5th percentile {_rate(low)}, geometric mean {_rate(mean)}"


def against(margin_db: float) -> str:
    """Return a margin in words, as so many dB under or over a limit."""
    return f"{abs(margin_db):.2f} dB {'under' if margin_db > -ROUNDING_DB else 'OVER'}"


def _limits(summary: Summary) -> Iterator[tuple[str, str]]:
    if not (limits := summary.get("limits")):
        return
    if (margin_db := limits["mask_margin_db"]) is not None:
        yield "Flux mask", f"the loudest satellite is {against(margin_db)} it"
    if names := limits["site_names"]:
        text = "no satellite transmits above their horizon"
        if heard := site_margins(limits):
            (margin_db, name), over = min(heard), sum(m < -ROUNDING_DB for m, _ in heard)
            text = f"{len(names) - over} of {len(names)} within their limits; "
            text += f"{f'the worst, {name},' if len(names) > 1 else name} is {against(margin_db)}"
        yield "Protected sites", text
    if summary["scheme"] != GIVEN and (before_bps := limits["rate_before_turning_down_bps"]):
        lost, before = round(1 - summary["sum_rate_bps"] / before_bps, 3) + 0, _rate(before_bps)
        yield "Turning down", f"took {lost:.1%} off the {before} that the scheme ended with"


def _data(summary: Summary) -> Iterator[tuple[str, str]]:
    data, total = summary["data"], count(len(summary["satellites"]), "satellite")
    yield "Transmitting", f"{summary['transmitting_satellites']} of {total}"
    copies = quantity(data["copies_bps"], "bit/s")
    yield "Users' data", f"{copies} of extra copies" if data["copies_bps"] else "no extra copies"
    busiest = f"satellite {quantity(data['busiest_satellite_bps'], 'bit/s')}"
    if (link_bps := data["busiest_link_bps"]) is not None:
        busiest += f", link {quantity(link_bps, 'bit/s')}"
    yield "Busiest with data", busiest


def _radio(summary: Summary) -> Iterator[tuple[str, str]]:
    scenario = summary["scenario"]
    if degrees := scenario.get("phase_error_deg"):
        text = f"{degrees:g}°"
        if (ps := summary["phase_error_ps"]) and (mm := summary["phase_error_mm"]):
            text += f": {figures(ps)} ps or {figures(mm)} mm at {scenario['carrier_ghz']:g} GHz"
        yield "Phase error", text + (", design unaware" * (scenario["phase_design"] == "unaware"))
    if availability := scenario.get("availability"):
        text = f"at {availability:g}% availability"
        if "least_rain_loss_db" in summary:
            least, most = summary["least_rain_loss_db"], summary["greatest_rain_loss_db"]
            text = f"{least:.2f} to {most:.2f} dB {text}"
        yield "Rain", text
    if (peak := summary.get("peak_flux_density_dbw_m2_mhz")) is not None:
        when = ", last slot" * (scenario["slots"] > 1)
        yield "Peak flux density", f"{peak:.1f} dBW/m²/MHz from all satellites together{when}"


def _in_all_slots(summary: Summary) -> str:
    slots: int = summary["scenario"]["slots"]
    return f" summed over {slots} slots" * (slots > 1)


def _remedy(summary: Summary) -> str:
    """Return advice on how more users could be scheduled, or an empty string."""
    scenario = summary["scenario"]
    if summary["scheme"] == GIVEN:
        return ""
    if scenario["slots"] > 1:
        return "; more slots may reach them"
    if scenario["scheduler"] == "price" or scenario["channel"]:
        return "; --slots serves all in turn"
    users, chains = len(summary["user_names"]), len(summary["satellites"]) * scenario["rf_chains"]
    if users - len(summary["unscheduled_users"]) >= chains:
        return "; no RF chain is spare, so try --slots"
    helps = baseline_of(scenario["scheme"]) == "mrt" and scenario["scheduler"] == "nearest"
    if users * chains > _MOST_TO_COVER:
        return "; --slots serves all in turn"
    return "; try --scheduler cover" if helps else ""


def _is_central(summary: Summary) -> bool:
    return bool(summary["coordinator"] and summary["coordinator"]["name"] == "central")


def _exchange(summary: Summary) -> Iterator[tuple[str, str]]:
    isl, iterations = summary["isl"], summary["iterations"]
    state = "converged" if summary["converged"] else "not converged"
    text = f"{iterations}{_in_all_slots(summary)}, {state}"
    yield "Iterations", text if iterations else "none: a closed form"
    if _is_central(summary) and isl["gathering"]["messages"]:
        for title, part in (("Channels up", isl["gathering"]), ("Beams down", isl["closing"])):
            yield title, _traffic(part)
    if not isl["messages"]:
        if not isl["gathering"]["messages"]:
            yield "Links", "not used"
        elif not _is_central(summary):
            yield "Links", _traffic(isl["gathering"])
        return
    yield "Link latency", _latency(isl) + _in_all_slots(summary)
    resent = f", {isl['retransmissions']} of them sent again" if isl["retransmissions"] else ""
    size = quantity(isl["bytes_total"], "B")
    yield "Signalling", f"{size} in {isl['messages']} messages{_in_all_slots(summary)}{resent}"
    if rule := isl.get("stop_rule"):
        share = f"{quantity(rule['bytes_total'], 'B')} in {rule['messages']} of those messages"
        late = rule["latency_units"] // summary["iterations"]
        yield "Stop rule", f"{share}; deciding to stop takes {count(late, 'unit')}"
    yield "Largest message", f"{isl['reals_per_message']} reals per subband"


def _traffic(totals: Traffic) -> str:
    return f"{quantity(totals['bytes_total'], 'B')}, {_latency(totals)}"


def _latency(totals: Traffic) -> str:
    seconds = totals["latency_s"]
    units = count(totals["latency_units"], "unit")
    return units if seconds is None else f"{units}, {quantity(seconds, 's')}"


def _times(summary: Summary) -> Iterator[tuple[str, str]]:
    time = summary["time_s"]
    stages = time["startup"], time["solve"], time["schedule"], time["prepare"] + time["score"]
    startup, solve, schedule, rest = (quantity(seconds, "s") for seconds in stages)
    yield "Time", f"{startup} start-up, {solve} solve"
    yield "Other time", f"{schedule} schedule, {rest} all else"
    compute = [satellite["compute_s"] for satellite in summary["satellites"]]
    if not _is_central(summary):
        mean, worst = quantity(sum(compute) / len(compute), "s"), quantity(max(compute), "s")
        shares = ", as equal shares of a batch" * summary.get("timed_in_batches", False)
        yield "CPU per satellite", f"{mean} mean, {worst} worst{shares}"
    if summary["coordinator"]:
        yield f"CPU of {summary['coordinator']['name']}", quantity(time["coordinator_compute"], "s")
    path = quantity(time["critical_path"], "s")
    yield "Critical path", f"{path}, derived for one processor per actor"
    yield "Processes", _processes(summary)


def _processes(summary: Summary) -> str:
    if summary["scenario"]["backend"] == "inline":
        return "1, inline"
    actors = [a for a in (*summary["satellites"], summary["coordinator"]) if a and a["pid"]]
    processes, nodes = {(a["node"], a["pid"]) for a in actors}, {a["node"] for a in actors}
    text = f"{count(len(processes), 'Ray actor')} on {count(len(nodes), 'node')}"
    if len(nodes) > 1:
        text += f" ({some(sorted({str(a['host']) for a in actors}))})"
    cores = summary["cores"]
    return text + (f", sharing {count(cores, 'core')}" if len(processes) > cores else "")


def _faults(summary: Summary) -> Iterator[tuple[str, str]]:
    faults = summary["faults"]
    for fault in faults[:_MOST_FAULTS]:
        yield "Fault", "{actor} {cause} in iteration {iteration}: {action}".format(**fault)
    if rest := faults[_MOST_FAULTS:]:
        yield "Faults", f"{len(rest)} more, which --json lists"
