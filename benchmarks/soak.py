"""100 SIGKILLs at seeded random moments, one per run, with each result checked.

A moment is drawn over the length of an undisturbed run, from its briefing to its reports.
"""

import os
import signal
import threading
import time
from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

import orbitbf
from measuring import sized
from orbitbf.execution import execute
from orbitbf.planning.prepare import prepare
from orbitbf.planning.resolving import label_of
from orbitbf.plugins.registry import load_plugin
from orbitbf.runtime.pool import Pool
from orbitbf_cluster.backend import open_backend

KILLS, HANG_S = sized(100, 1), 120
LABELS = ("central", "ring", "star", "ring:exact", "star:exact", "mesh")
LABELS += ("peer", "slnr", "gossip")
EXAMPLES = Path(__file__).parents[1] / "examples"


def rate_from_arrays(result: orbitbf.Result, scenario: orbitbf.Scenario) -> float:
    """The hardening bound of the stored beams, in watts and with none of the run's sums."""
    problem = orbitbf.Problem.from_scenario(scenario.replace(flux_mask=None, protect=None))
    beams = np.einsum("snt,bstl->bsnl", result.analog, result.digital)
    power_w = 10 ** (scenario.power_dbm / 10 - 3) / scenario.subcarriers
    assert (abs(beams) ** 2).sum((2, 3)).max() <= power_w * (1 + 1e-9), "over the power limit"
    reach = np.einsum("sun,bsnl->bsul", problem.steering, beams)
    snr = result.path_gain / problem.noise_w
    scatter = snr / (1 + result.rician_factor)
    mean = abs(np.einsum("bsu,bsul->bul", np.sqrt(snr - scatter), reach)) ** 2
    signal = np.einsum("buu->bu", mean)
    if result.summary["scenario"]["interference"] == "asynchronous":
        mean = np.einsum("bsu,bsul->bul", snr - scatter, abs(reach) ** 2)
    rest = (
        mean.sum(2)
        - np.einsum("buu->bu", mean)
        + np.einsum("bsu,bsul->bu", scatter, abs(reach) ** 2)
    )
    gain = np.ones(len(beams)) if problem.subcarrier_gain is None else problem.subcarrier_gain
    subband, gain = np.arange(len(gain)) * len(beams) // len(gain), gain[:, None]
    sinr = gain * signal[subband] / (gain * rest[subband] + 1)
    return float(np.log2(1 + sinr).sum() * scenario.spacing_khz * 1e3)


def is_over_a_limit(result: orbitbf.Result) -> bool:
    """Measure the stored beams anew, apart from the run that turned them down."""
    if "limits" not in result.summary:
        return False
    again = orbitbf.score(result, analog=result.analog, digital=result.digital).summary["limits"]
    return min(filter(None, [1, again["mask_margin_db"], *again["site_margin_db"]])) < -0.02


def disturbed(
    scenario: orbitbf.Scenario, pool: Pool, random: np.random.Generator
) -> tuple[orbitbf.Result, orbitbf.Result]:
    """An undisturbed run, and one in which a process of that run is killed."""
    job = prepare(scenario)
    execute(job, pool)  # Replaces whoever died last.
    calm = execute(job, pool).result
    actors = (*calm.summary["satellites"], calm.summary["coordinator"])
    victim = int(random.choice(list(dict.fromkeys(actor["pid"] for actor in actors if actor))))
    length_s = calm.summary["time_s"]["startup"] + calm.summary["time_s"]["solve"]
    killer = threading.Timer(random.uniform(0, length_s), os.kill, (victim, signal.SIGKILL))
    killer.start()
    result = execute(job, pool).result
    killer.join()
    return calm, result


def main() -> None:
    base = orbitbf.Scenario(subcarriers=32, subbands=32, power_dbm=35)
    for name in ("leakage.py", "gossip.py"):
        load_plugin(EXAMPLES / name)
    variants = [base.replace(scheme=label) for label in LABELS]
    variants.append(base.replace(scheme="peer", sats=8, processes=3))
    limits = {"flux_mask": "itu", "protect": EXAMPLES / "sites.csv", "center": "38.4,-78.9"}
    limited = base.replace(**limits, power_dbm=45, subbands=2)
    variants += [
        limited.replace(scheme=label) for label in ("peer", "ring:exact", "central", "star")
    ]
    variants = sized(variants, [base.replace(scheme="peer", sats=2)])
    random = np.random.default_rng(0)
    shares, actions, wrong, over = defaultdict(list), Counter(), 0, 0
    longest_s, started = 0.0, set()
    with open_backend(base) as backend, backend.pool() as pool:
        for number in range(KILLS):
            signal.alarm(HANG_S)  # A hang ends the script, with no result.
            policy = str(random.choice(["restart", "drop"], p=[0.7, 0.3]))
            scenario = variants[number % len(variants)].replace(seed=number, on_failure=policy)
            began = time.perf_counter()
            calm, result = disturbed(scenario, pool, random)
            longest_s = max(longest_s, time.perf_counter() - began)
            done = {fault["action"] for fault in result.summary["faults"]} or {"came too late"}
            actions.update(done)
            wrong += abs(rate_from_arrays(result, scenario) / result.sum_rate_bps - 1) > 1e-6
            over += is_over_a_limit(result)
            if "dropped" not in done:
                label = label_of(scenario) + " under limits" * bool(scenario.protect)
                shares[label].append(result.sum_rate_bps / calm.sum_rate_bps)
            with suppress(psutil.Error):
                started.update(psutil.Process().children(recursive=True))
    signal.alarm(0)
    _, alive = psutil.wait_procs(started, timeout=5)
    left = [process for process in alive if process.status() != psutil.STATUS_ZOMBIE]
    print(f"{KILLS} kills: {dict(actions)}. No hang; the longest trial took {longest_s:.1f} s.")
    print(f"Rates that their beams do not give: {wrong}. Processes left: {len(left)}.")
    print(f"Results over a flux limit: {over}.")
    low = 0
    for label, values in shares.items():
        low += sum(value < (0.95 if label.startswith("star") else 0.99) for value in values)
        print(f"{label}: after a restart, at least {min(values):.2%} of the undisturbed rate")
    raise SystemExit(bool(wrong or over or left or low))


if __name__ == "__main__":
    main()
