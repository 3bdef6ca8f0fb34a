"""This checkout beside an earlier one: the same results, and how much faster.

Usage: engine.py same OTHER_CHECKOUT
       engine.py speed OTHER_CHECKOUT [PLACES.csv ORBITS.tle]
       engine.py processes PLACES.csv ORBITS.tle

Every run has a process of its own. Its time is that of `solve`, with the libraries loaded.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

HERE = Path(__file__).parents[1]
# `one_run` also runs in the other checkout, so the top of this file cannot import `measuring`.
TINY = os.environ.get("ORBITBF_TINY") == "1"
REPEATS = 1 if TINY else 3
SHELL = {"walker": "53:1584/72/17", "altitude_km": 550, "sats": "all", "users": 5000}
SMALL = {"walker": "53:96/8/1", "altitude_km": 2000, "sats": "all", "users": 120, "power_dbm": 70}
REGION = SHELL | {"center": "51,10", "radius_km": 400, "users": 200, "preset": "leo600-s"}
PRICE = {"scheduler": "price"}
LABELS = ("central", "central-fast", "ring", "ring:exact", "star", "star:exact", "mesh", "peer")
LABELS += ("mrt", "zf", "rzf", "wmmse-s3", "zf-s3")
AREAS = [{"scheme": label, "sats": 8, "subbands": 4} for label in LABELS] + [
    {"scheme": "star", "sats": 16},
    {"scheme": "ring", "sats": 4},
    {"scheme": "peer", "sats": 64, "subbands": 16, "start": "price", "link_loss": 0.2},
    {"scheme": "ring:exact", "sats": 16, "users": 256, "subbands": 1, **PRICE},
    {"scheme": "star:exact", "sats": 8, "users": 64, "subbands": 1, "slots": 5},
    {"scheme": "central", "subbands": 2, "objective": "fair", "scheduler": "cover"},
    {"scheme": "mesh", "subbands": 2, "phase_error_deg": 30, "phase_design": "unaware"},
    {"scheme": "ring", "subbands": 1, "position_error_m": 2e4, "position_error_mode": "all"},
    {"scheme": "star", "subbands": 1, "analog_beams": "dft", "certify": True},
    {"scheme": "zf", "subbands": 1, "radius_km": 5, "center": "41.9,-87.6", "availability": 99.9},
]
SKIES = [
    *({**SMALL, "scheme": label} for label in ("peer", "central-fast", "wmmse-s3", "zf")),
    SMALL | PRICE | {"start": "price", "subbands": 3},
    SMALL | {"link_pattern": "grid", "max_hops": 1, "phase_error_deg": 20, "link_loss": 0.1},
    SMALL | {"slots": 4, "analog_beams": "quantised"},
    REGION,
    REGION | PRICE,
    SHELL,
    SHELL | PRICE,
]


def one_run(settings: str) -> None:
    """Print what one run gives and costs. This runs in either checkout."""
    import orbitbf
    from orbitbf.machine.host import peak_memory_bytes

    given, solve = json.loads(settings), orbitbf.solve
    if TINY:  # No Ray starts, and no time matters.
        given.pop("processes", None)
    else:
        solve(orbitbf.Scenario(**SMALL | PRICE | {"users": 3}))
        import scipy.optimize  # noqa: F401
    if "processes" in given:
        from orbitbf_cluster import solve
    seconds = []
    while not seconds or (not TINY and sum(seconds) < 0.3 and len(seconds) < 15):
        began, summary = time.perf_counter(), solve(orbitbf.Scenario(**given)).summary
        seconds.append(time.perf_counter() - began)
    print(json.dumps(summary | {"seconds": min(seconds), "peak": peak_memory_bytes()}))


def measured(checkout: str | Path, settings: dict) -> dict:
    from measuring import shrunk

    settings = shrunk(**settings)
    folders = (str(Path(checkout, part).resolve()) for part in (".", "cli", "cluster"))
    command = [sys.executable, "-P", __file__, "one_run", json.dumps(settings)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(folders)}
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, env=environment).stdout
    return json.loads(printed.splitlines()[-1])


def same(other: str, runs: list[dict] = AREAS + SKIES) -> None:
    """Print how each run changes. A user's change is a share of the best user's rate."""
    from measuring import row

    row("Run", "Sum rate changes by", "A user's rate by", "Same traffic", "Times faster")
    for settings in runs[-1:] if TINY else runs:
        then, now = measured(other, settings), measured(HERE, settings)
        pairs = zip(then["user_rate_bps"], now["user_rate_bps"], strict=True)
        row(
            " ".join(f"{name}={value}" for name, value in settings.items()),
            abs(now["sum_rate_bps"] / then["sum_rate_bps"] - 1),
            max(abs(first - second) for first, second in pairs) / max(then["user_rate_bps"]),
            all(
                then["isl"][k] == now["isl"][k]
                for k in ("bytes_total", "messages", "latency_units")
            ),
            then["seconds"] / now["seconds"],
        )


def speed(other: str, *files: str) -> None:
    worlds = [("The shell", SHELL, 5, REPEATS), ("With 20 slots", SHELL | {"slots": 20}, 6, 1)]
    if files:
        real = {"users_file": files[0], "orbits": files[1], "sats": "all"}
        worlds.append(("The orbit file", real, 4.5, 1))
    for title, world, target, repeats in worlds[-1:] if TINY else worlds:
        compare(title, [(other, world | PRICE), (HERE, world | PRICE)], repeats, target)


def processes(places: str, orbits: str) -> None:
    world = {"users_file": places, "orbits": orbits, "sats": "all", "subbands": 16} | PRICE
    runs = [(HERE, world | {"processes": count}) for count in (1, 2)]
    compare("Solving in one process and in two", runs, 1, 1.5, lambda run: run["time_s"]["solve"])


def compare(title, runs, repeats, target, seconds=lambda run: run["seconds"]) -> None:
    from statistics import median

    from measuring import report

    both = list(zip(*([measured(*run) for run in runs] for _ in range(repeats)), strict=True))
    report(title, *(median(map(seconds, side)) for side in both), "s", at_least=target)
    for side in both:
        print(f"    {side[0]['sum_rate_bps']:.7g} bit/s, peak {side[0]['peak'] / 1e9:.2f} GB")


if __name__ == "__main__":
    if sys.argv[1] != "one_run":
        from measuring import announce

        announce()
    globals()[sys.argv[1]](*sys.argv[2:])
