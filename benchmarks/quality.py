"""The rates that the manual reports, over 20 drops with one subband.

Usage: quality.py [--orbits FILE] [TABLE...]. With no table named, it prints them all. A file of
real orbits adds a row to the scheduler's table.
"""

import argparse
from statistics import median
from typing import Any
from unittest.mock import patch

import numpy as np

import orbitbf
from measuring import cases, row, shrunk, sized
from orbitbf.arrays import Real
from orbitbf.planning import price_schedule
from orbitbf.planning.prepare import prepare
from orbitbf.solvers import search
from orbitbf.studies.bench.report import first_at
from orbitbf.studies.bench.timing import Watched

SEEDS = range(sized(20, 1))
# No choice in the bounds, the price start, the scheduler or the slots was tried on these.
FRESH_SEEDS = range(1000, sized(1020, 1001))
ROWS = sized(None, 1)
CHICAGO = (41.88, -87.63)
# Users and dBm.
CROWDS = ((16, 50), (64, 50), (256, 50), (1600, 50), (16, 70), (256, 70))


def solved(label: str, seeds: range = SEEDS, **settings: Any) -> list[orbitbf.Result]:
    scenario = orbitbf.Scenario(**shrunk(subbands=1, **settings))
    return [orbitbf.solve(scenario, label, seed=seed) for seed in seeds]


def drops(label: str, seeds: range = SEEDS, **settings: Any) -> tuple[Real, Real]:
    """The sum rate in Mbit/s and the iterations of each drop."""
    results = solved(label, seeds, **settings)
    rate_bps, iterations = np.array([(r.sum_rate_bps, r.iterations) for r in results]).T
    return rate_bps / 1e6, iterations


def median_of(results: list[orbitbf.Result], entry: str) -> float:
    return float(median(result.summary[entry] for result in results))


def against_central() -> None:
    row("Satellites", "Scheme", "Mbit/s", "Of Central", "Worst drop", "Over Star", "Iterations")
    for sats in (4, 16, 32, 64)[:ROWS]:
        labels = ["central", "central-fast", "ring", "star", "ring:exact", "star:exact"]
        labels += ["mrt", "rzf", "wmmse-s3"] if sats in (4, 16) else []
        measured = {label: drops(label, sats=sats) for label in labels}
        for label, (rate, iterations) in measured.items():
            share = rate / measured["central"][0]
            gain = np.median(rate) / np.median(measured["star"][0]) - 1
            shares = f"{np.median(share):.1%}", f"{share.min():.2%}", f"{gain:+.1%}"
            row(sats, label, np.median(rate), *shares, np.median(iterations))


def under_both_models() -> None:
    """The beams that are designed by default, under each model, and those designed for the air."""
    row("Satellites", "dBm", "Scheme", "Coherent", "The same beams, asynchronous", "Redesigned")
    for sats, power_dbm in ((4, 50), (16, 50), (64, 50), (16, 70))[:ROWS]:
        for label in ("central", "ring:exact", "star:exact", "ring", "star"):
            settings = {"sats": sats, "power_dbm": power_dbm}
            results = solved(label, **settings)
            row(
                *settings.values(),
                label,
                median_of(results, "sum_rate_bps") / 1e6,
                median_of(results, "nominal_sum_rate_bps") / 1e6,
                np.median(drops(label, interference="asynchronous", **settings)[0]),
            )


def at_high_power() -> None:
    row("Satellites", "dBm", "Scheme", "Of Central", "Worst drop", "Iterations")
    for sats, power_dbm in cases((4, 16), (70, 90)):
        central, _ = drops("central", sats=sats, power_dbm=power_dbm)
        for label in ("central-fast", "ring:exact", "star:exact"):
            rate, iterations = drops(label, sats=sats, power_dbm=power_dbm)
            shares = (f"{pick(rate / central):.1%}" for pick in (np.median, np.min))
            row(sats, power_dbm, label, *shares, np.median(iterations))


def plane_against_line() -> None:
    row("Satellites", "dBm", "Rounds, line", "Rounds, plane", "Rate, plane over line", "Worst")
    for sats, power_dbm in ((16, 50), (64, 50), (16, 70), (64, 70))[:ROWS]:
        plane = drops("star:exact", sats=sats, power_dbm=power_dbm)
        with patch.object(search, "BLENDS", (0.0,)):
            line = drops("star:exact", sats=sats, power_dbm=power_dbm)
        shares = (f"{pick(plane[0] / line[0]):.2%}" for pick in (np.median, np.min))
        row(sats, power_dbm, np.median(line[1]), np.median(plane[1]), *shares)


def bounds() -> None:
    row("Satellites", "Users", "dBm", "Share of the plain bound", "With certify", "Worst drop")
    for sats, users, power_dbm in (
        (4, 16, 50),
        (16, 16, 50),
        (64, 16, 50),
        (16, 64, 50),
        (16, 16, 70),
    )[:ROWS]:
        settings = {"sats": sats, "users": users, "power_dbm": power_dbm}
        plain, tight = (
            [r.sum_rate_bps / r.summary["upper_bound_bps"] for r in results]
            for results in (
                solved("ring:exact", FRESH_SEEDS, certify=certify, **settings)
                for certify in (False, True)
            )
        )
        row(*settings.values(), *(f"{v:.3f}" for v in (median(plain), median(tight), min(tight))))


def starts() -> None:
    row("Satellites", "dBm", "Ring from MRT", "from prices", "Star from MRT", "from prices")
    for sats, power_dbm in ((4, 50), (16, 50), (64, 50), (16, 70))[:ROWS]:
        scenario = orbitbf.Scenario(
            **shrunk(subbands=1, sats=sats, power_dbm=power_dbm, backend="inline")
        )
        levels_bps = 0.995e6 * drops("central", FRESH_SEEDS, sats=sats, power_dbm=power_dbm)[0]
        medians = []
        for label, start in cases(("ring:exact", "star:exact"), ("mrt", "price")):
            jobs = (prepare(scenario, scheme=label, start=start, seed=seed) for seed in FRESH_SEEDS)
            rounds = map(first_at, (Watched.of(job).rates_bps for job in jobs), levels_bps)
            medians.append(float(median(np.inf if count is None else count for count in rounds)))
        row(sats, power_dbm, *medians)


def _rate(scheduler: str, **settings: Any) -> float:
    rates = drops("ring:exact", FRESH_SEEDS, start="price", scheduler=scheduler, **settings)[0]
    return float(np.median(rates))


def _one_fixed_limit(*given: Any, schedules: Any = price_schedule._schedules) -> list[Any]:
    with patch.object(price_schedule, "OVERLAP_LIMITS", (0.1,)):
        return list(schedules(*given)[-1:])


def many_users() -> None:
    row("Users", "dBm", "Paper's Star", "Nearest", "Price, limit 0.1", "Price", "Over the paper's")
    for users, power_dbm in CROWDS[:ROWS]:
        settings = {"sats": 16, "users": users, "power_dbm": power_dbm}
        # The compact exchange has the paper's iterates, in messages that fit any number of users.
        paper = float(np.median(drops("star:compact", FRESH_SEEDS, **settings)[0]))
        with patch.object(price_schedule, "_schedules", _one_fixed_limit):
            fixed = _rate("price", **settings)
        price = _rate("price", **settings)
        row(
            users,
            power_dbm,
            paper,
            _rate("nearest", **settings),
            fixed,
            price,
            f"{price / paper:.2f}×",
        )


def whom_the_gain_serves() -> None:
    """How many users share the rate, and how much of it the price schedule gives to plain MRT."""
    row("Users", "dBm", "Model", "Paper's Star", "Served", "Price", "Served", "Gain", "MRT's share")
    for (users, power_dbm), model in cases(CROWDS, ("coherent", "asynchronous")):
        settings = {"sats": 16, "users": users, "power_dbm": power_dbm, "interference": model}
        paper = solved("star:compact", FRESH_SEEDS, **settings)
        price = solved("ring:exact", FRESH_SEEDS, start="price", scheduler="price", **settings)
        before, after = (median_of(results, "sum_rate_bps") / 1e6 for results in (paper, price))
        row(
            *(users, power_dbm, model),
            *(before, median_of(paper, "users_served"), after, median_of(price, "users_served")),
            f"{after / before:.2f}×",
            f"{median_of(price, 'mrt_sum_rate_bps') / 1e6 / after:.0%}",
        )


def schedulers(orbits: str | None) -> None:
    powers_dbm = (30, 50, 70)
    worlds: dict[str, dict[str, Any]] = {
        f"{side}×{side}, {users} users": {"array": (side, side), "users": users}
        | {"rf_chains": min(8, side**2)}
        for side, users in cases((2, 4, 16, 32), (16, 64))
    }
    sky = {"center": CHICAGO, "users": 64, "time_window_s": 6000}
    worlds["Walker shell, 64 users"] = sky | {"walker": "53:4032/72/17", "altitude_km": 550}
    if orbits:
        worlds["Real orbits, 64 users"] = sky | {"orbits": orbits}
    row("Price over nearest", *(f"{power_dbm} dBm" for power_dbm in powers_dbm))
    for name, world in worlds.items():
        points = [{"sats": 16, "power_dbm": power_dbm, **world} for power_dbm in powers_dbm]
        row(name, *(f"{_rate('price', **p) / _rate('nearest', **p):.2f}" for p in points))


def slots() -> None:
    row("Design", "Sum rate", "Geometric mean", "5th percentile", "Worst user of any drop")
    designs: dict[str, dict[str, Any]] = {
        "cover, fair": {"scheduler": "cover", "objective": "fair"},
        "100 slots": {"slots": 100, "start": "price"},
    }
    for name, design in designs.items():
        results = solved("ring:exact", FRESH_SEEDS[:5], sats=16, users=128, **design)
        names = ("sum_rate", "geometric_mean_rate", "fifth_percentile_rate", "worst_user_rate")
        *usual, worst = ([r.summary[f"{key}_bps"] / 1e6 for r in results] for key in names)
        row(name, *map(median, usual), min(worst))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*")
    parser.add_argument("--orbits")
    given = parser.parse_args()
    tables = {
        "central": against_central,
        "models": under_both_models,
        "power": at_high_power,
        "plane": plane_against_line,
        "bounds": bounds,
        "starts": starts,
        "users": many_users,
        "served": whom_the_gain_serves,
        "schedulers": lambda: schedulers(given.orbits),
        "slots": slots,
    }
    for table in given.tables or tables:
        tables[table]()
        print()
