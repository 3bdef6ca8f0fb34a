"""A whole constellation: the figures of docs/constellation.md and docs/benchmarks.md.

Usage: constellation.py PART [PLACES.csv [ORBITS.tle]]

PART is one of the functions below. The places come largest first, one to a line under a header.
The orbits have three lines each.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import orbitbf
from measuring import announce, cases, row, shrunk, sized
from orbitbf.machine.host import peak_memory_bytes
from orbitbf.planning.memory import Dimensions, estimate_bytes
from orbitbf.planning.prepare import prepare

WALKER, USERS = shrunk(walker="53:1584/72/17", altitude_km=550), sized(5000, 20)
SHELL = orbitbf.Scenario(**WALKER, sats="all", backend="inline")
SCRATCH = tempfile.TemporaryDirectory()


def largest(places: str, count: int) -> Path:
    path = Path(SCRATCH.name, f"{count}.csv")
    path.write_bytes(b"".join(Path(places).read_bytes().splitlines(True)[: count + 1]))
    return path


def measured(**settings: object) -> dict:
    """A run of peer with the price scheduler, in a process of its own for the sake of its peak."""
    command = [sys.executable, __file__, "one_run", json.dumps(settings, default=str)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def one_run(settings: str) -> None:
    scenario = orbitbf.Scenario(**json.loads(settings), scheduler="price", backend="inline")
    began, summary = time.perf_counter(), orbitbf.solve(scenario).summary
    costs = {"seconds": time.perf_counter() - began, "peak": peak_memory_bytes()}
    size = Dimensions.of(job := prepare(scenario))
    print(
        json.dumps(
            summary
            | costs
            | {"links": len(job.downlink.links), "estimate": estimate_bytes(size, scenario)}
        )
    )


def growth(places: str, orbits: str) -> None:
    """The README's shell, and then every nth satellite of a file over an nth of the places."""
    lines = Path(orbits).read_bytes().splitlines(True)
    runs = [WALKER | {"users": USERS}]
    for step in sized((26, 9, 3, 1), (1,)):
        path = Path(SCRATCH.name, f"{step}.tle")
        path.write_bytes(
            b"".join(b"".join(lines[n : n + 3]) for n in range(0, len(lines), 3 * step))
        )
        count = -(-(len(Path(places).read_bytes().splitlines()) - 1) // step)
        runs.append({"orbits": path, "users_file": largest(places, count)})
    heads = (
        "Links in the design (millions)",
        "Of the bound",
        "Schedule (s)",
        "Round (s)",
        "Rounds",
        "All (s)",
    )
    row(
        "Satellites", "Users", *heads, "Peak (GB)", "Estimate (GB)", "µs per link", "Bytes per link"
    )
    for run in (measured(**settings, sats="all") for settings in runs):
        row(
            len(run["satellites"]),
            len(run["user_names"]),
            run["links"] / 1e6,
            run["sum_rate_bps"] / run["upper_bound_bps"],
            run["time_s"]["schedule"],
            run["time_per_iteration_s"]["wall"],
            run["iterations"],
            run["seconds"],
            run["peak"] / 1e9,
            run["estimate"] / 1e9,
            1e6 * run["seconds"] / run["links"],
            round(run["peak"] / run["links"]),
        )


def quality() -> None:
    """Peer from MRT, against the better of Central and the fast centre. The worst drop of each."""
    row("World", "dBm", "Peer over Central", "Rounds to 99%", "With 30% lost")
    areas = {
        f"{sats} satellites": orbitbf.Scenario(**shrunk(sats=sats, subbands=1))
        for sats in (4, 16, 64)
    }
    worlds = areas | {"The shell": SHELL.replace(users=USERS, scheduler="price")}
    for (name, world), power_dbm in cases(worlds.items(), (50, 70)):
        each = []
        for seed in range(1 if world.whole_sky else sized(5, 1)):
            drop = world.replace(power_dbm=power_dbm, seed=seed, interference="asynchronous")
            best_bps = max(orbitbf.solve(drop, s).sum_rate_bps for s in ("central", "central-fast"))
            peer, lossy = (orbitbf.solve(drop, "peer", link_loss=loss) for loss in (0, 0.3))
            shares = peer.trace / peer.trace[-1] * peer.sum_rate_bps / best_bps
            rounds = min(np.flatnonzero(shares >= 0.99), default=np.inf)
            each.append([shares[-1], -rounds, lossy.sum_rate_bps / best_bps])
        share, rounds, lossy_share = np.min(each, axis=0)
        row(name, power_dbm, share, -rounds, lossy_share)


def hard_cases() -> None:
    """High power and small arrays, where nothing proves that a step of all at once gains."""
    ends, falls = [], []
    for sats, side, power_dbm, seed in cases((4, 16, 64), (1, 2, 4, 16), (80, 90, 100), range(3)):
        world = {"array": (side, side), "rf_chains": min(8, side**2), "power_dbm": power_dbm}
        trace = orbitbf.solve(
            orbitbf.Scenario(sats=sats, seed=seed, subbands=1, **world), "peer"
        ).trace
        ends.append(trace[-1] / trace[0])
        falls.append((trace[1:] / trace[:-1]).min())
    print(f"{len(ends)} runs. The least end over its start is {min(ends):.5f}.")
    print(f"The least round over the one before is {min(falls):.5f}.")


def fairness(places: str) -> None:
    """100 slots over the 5,000 largest places, in kbit/s among those that see a satellite."""
    row("Scheme", "See a satellite", "Get a rate", "Median", "5th percentile", "Sum (Gbit/s)")
    for scheme in ("peer", "coordinated", "wmmse-s3"):
        result = orbitbf.solve(SHELL, scheme, users_file=largest(places, 5000), slots=sized(100, 2))
        rate = np.delete(result.user_rate_bps, result.summary["unseen_users"]) / 1e3
        row(scheme, len(rate), (rate > 0).sum(), *np.percentile(rate, [50, 5]), rate.sum() / 1e6)


def hops(places: str) -> None:
    """One slot over the 5,000 largest places: Gbit/s, and a round's latency in ms."""
    world = SHELL.replace(users_file=largest(places, 5000), scheduler="price")
    row("Most hops", "Nearest", "Round", "Grid", "Round")
    for most in sized((0, 1, 3, 5, None), (1,)):
        runs = [orbitbf.solve(world, max_hops=most, link_pattern=p) for p in ("nearest", "grid")]
        pairs = [
            (r.sum_rate_bps / 1e9, 1e3 * r.summary["isl"]["latency_s"] / r.iterations) for r in runs
        ]
        row(most, *pairs[0], *pairs[1])


def peer_against_centre() -> None:
    """The derived time to 99% on the README's shell, in ms."""
    from race import iterations, race

    schemes, subbands = ("central-batched", "central-fast", "peer"), (1, sized(64, 2))
    row("Links", "Subbands", *schemes, "Lead over the better centre", "Iterations")
    for pattern in ("nearest", "grid"):
        world = SHELL.replace(users=USERS, scheduler="price", link_pattern=pattern, tol=3e-4)
        for count, own in zip(subbands, race(world, schemes, subbands), strict=True):
            ms = 1e3 * own[:, 0]
            row(pattern, count, *ms, ms[:2].min() / ms[2], iterations(own[:, 1]))


if __name__ == "__main__":
    if sys.argv[1] != "one_run":
        announce()
    globals()[sys.argv[1]](*sys.argv[2:])
