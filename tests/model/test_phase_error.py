import json

import numpy as np
import pytest

import judge
import orbitbf
from orbitbf.execution import execute
from orbitbf.planning.prepare import prepare
from orbitbf.runtime.network import ProcessLost
from orbitbf.runtime.pool import InlinePool
from samples import ASYNCHRONOUS_ONLY, EVERY_SCHEME, scenario, solve

SMALL = {"users": 5, "rf_chains": 3, "array": "3x3", "subcarriers": 1, "power_dbm": 45}


def anchors(result, alive=slice(None)):
    """From the definition: the serving satellite of greatest |m|."""
    factor, serving = result.rician_factor, np.zeros_like(result.schedule)
    serving[alive] = result.schedule[alive]
    gain = (abs(judge.steering(result)) ** 2).sum(2) * result.path_gain[0] * factor / (1 + factor)
    return serving & (gain == (gain * serving).max(0))


def rescored(result, **settings):
    return orbitbf.score(result, analog=result.analog, digital=result.digital, **settings)


@pytest.mark.parametrize(("degrees", "design"), [(30, "aware"), (75, "unaware")])
def test_the_bound_and_the_ergodic_rate_agree_with_monte_carlo(degrees, design):
    result = solve("central", phase_error_deg=degrees, phase_design=design, ergodic=True, **SMALL)
    batches = np.array([judge.simulate(result, 4000, seed) for seed in range(16)])
    (bound, ergodic), error = batches.mean(0), batches.std(0, ddof=1) / 4
    assert error[0] < 0.005 * bound
    assert abs(result.sum_rate_bps - bound) < 4 * error[0]
    both = np.hypot(error[1], result.summary["ergodic_standard_error_bps"])
    assert abs(result.summary["ergodic_sum_rate_bps"] - ergodic) < 4 * both


@pytest.mark.parametrize("label", EVERY_SCHEME)
def test_every_scheme_is_scored_with_the_error_and_stays_under_the_bound(label):
    result = solve(label, phase_error_deg=40, certify=label not in ASYNCHRONOUS_ONLY, **SMALL)
    assert result.phase_error_rad == pytest.approx(np.radians(40) * ~anchors(result))
    assert result.user_rate_bps == pytest.approx(judge.user_rates_bps(result), abs=1e-3)
    assert result.sum_rate_bps <= result.upper_bound_bps


@pytest.mark.parametrize("label", ["central", "star:exact", "ring:exact", "mesh"])
def test_an_aware_design_climbs_the_rate_that_is_scored(label):
    aware = solve(label, phase_error_deg=70, **SMALL)
    unaware = solve(label, phase_error_deg=70, phase_design="unaware", **SMALL)
    assert aware.trace[-1] * 120e3 == pytest.approx(aware.sum_rate_bps)
    assert aware.sum_rate_bps > unaware.sum_rate_bps
    assert (unaware.digital == solve(label, **SMALL).digital).all()


@pytest.mark.parametrize("label", ["wmmse-s3", "mrt-s3", "zf-s3"])
def test_a_satellite_that_serves_alone_needs_no_alignment(label):
    in_error = solve(label, phase_error_deg=30)
    assert in_error.sum_rate_bps == pytest.approx(solve(label).sum_rate_bps, rel=1e-9)


def test_the_summary_has_the_error_as_a_delay_and_a_path(cli):
    line = "run --backend inline --subbands 1 --phase-error-deg 15"
    summary = json.loads(cli(f"{line} --json")[1])
    assert summary["phase_error_ps"] == pytest.approx(1e3 / 12.7 / 24)
    assert summary["phase_error_mm"] == pytest.approx(299.792458 / 12.7 / 24)
    assert "15°: 3.28 ps or 0.984 mm at 12.7 GHz" in cli(line)[1]


def test_a_design_for_no_error_earns_a_warning():
    (warning,) = solve("mrt", phase_design="unaware").summary["warnings"]
    assert warning == "phase_design has no effect without phase_error_deg"


@pytest.mark.parametrize(
    "more", [{"slots": 3}, {"scheduler": "price"}, {"position_error_m": 3e4, "slots": 2}]
)
def test_anchors_follow_the_schedule(more):
    mode = {"position_error_mode": "all"} if "position_error_m" in more else {}
    result = solve("ring:exact", phase_error_deg=50, **SMALL | {"users": 20} | more | mode)
    assert ((result.phase_error_rad == 0) == anchors(result)).all()
    for settings in ({}, {"seed": 0}):  # From the arrays, and from the scenario.
        again = rescored(result, **settings)
        assert again.user_rate_bps == pytest.approx(result.slot_rate_bps[-1], abs=1e-3)


class LosingOne(InlinePool):
    """Satellite 0 goes missing in the first iteration."""

    calls = 0

    def call(self, tasks, timeout_s):
        self.calls += 1
        if self.calls == 3:
            raise ProcessLost
        return super().call(tasks, timeout_s)

    def remove_failed(self, timeout_s):
        return {0: "died"}


def test_a_dropped_satellite_is_no_anchor():
    job = prepare(scenario("ring:exact", phase_error_deg=50, on_failure="drop", **SMALL))
    assert not job.downlink.phase_error_rad(job.downlink.links.of_satellites([0])).all()
    with LosingOne() as pool:
        result = execute(job, pool).result
    assert ((result.phase_error_rad == 0) == anchors(result, [1, 2, 3])).all()
    assert result.trace[-1] * 120e3 == pytest.approx(result.sum_rate_bps)
    again = rescored(result).summary
    for name in ("sum_rate_bps", "upper_bound_bps", "mrt_sum_rate_bps"):
        assert again[name] == pytest.approx(result.summary[name])
    later = prepare(job.options.replace(scheduler="price")).stages.next_slot(
        job.downlink, job.candidates.priced(job.downlink), result.user_rate_bps, [1, 2, 3], 1
    )
    assert later.phase_error_rad(later.links.of_satellites([0])).all()


def test_a_channel_file_takes_the_error_as_a_setting(cli):
    world = "--preset leo600-s --subbands 2 --scheduler price --users 30"
    error, run = "--phase-error-deg 35 --phase-design unaware", "run --backend inline --json"
    assert f"give {error} when" in cli(f"channel {world} {error} --out ch.mat")[2]
    lines = (
        f"{run} {world} {error} --out own.mat",
        f"{run} --channel ch.mat {error} --out given.npz",
        "score own.mat --json",
        "score own.mat --channel ch.mat --json",
        "score given.npz --json",
    )
    first, *others = (json.loads(cli(line)[1])["sum_rate_bps"] for line in lines)
    assert others == pytest.approx([first] * 4)


def test_a_problem_says_that_it_leaves_the_error_out():
    with pytest.warns(UserWarning, match="holds no phase error"):
        problem = orbitbf.Problem.from_scenario(scenario(phase_error_deg=30))
    result = orbitbf.solve(problem, phase_error_deg=30)
    assert result.sum_rate_bps == pytest.approx(solve(phase_error_deg=30).sum_rate_bps)
    assert result.summary["phase_error_ps"] is None
