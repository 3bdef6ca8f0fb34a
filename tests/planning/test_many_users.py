import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import judge
import orbitbf
from orbitbf.model import antenna
from samples import CHICAGO, scenario, solve

PRICED = {"scheduler": "price", "start": "price"}


@pytest.mark.parametrize("label", ["central", "central-fast", "ring", "star:exact", "mesh"])
def test_every_topology_makes_the_same_price_start(label):
    settings = {"sats": 7, "subcarriers": 1, "power_dbm": 20, "max_iterations": 1, "tol": 0}
    ours = solve(label, start="price", **settings)
    if label == "ring":  # Its trace is the nominal bound, which the compact exchange shares.
        assert ours.trace == pytest.approx(solve("ring:compact", start="price", **settings).trace)
        return
    assert ours.trace[0] == pytest.approx(solve("ring:exact", start="price", **settings).trace[0])
    assert ours.trace[0] > 1.2 * solve(label, **settings).trace[0]


def test_the_star_counts_a_gain_up_and_a_power_down_for_each_beam():
    cold, priced = (
        solve("star:exact", start=s).summary["isl"]["gathering"] for s in ("mrt", "price")
    )
    assert priced["bytes_total"] - cold["bytes_total"] == 3 * 2 * 8 * 8
    assert priced["latency_units"] - cold["latency_units"] == 2


def test_a_satellite_alone_prices_its_own_power_with_no_link():
    cold, priced = (solve("wmmse-s3", start=start) for start in ("mrt", "price"))
    assert priced.summary["isl"]["gathering"]["messages"] == 0
    assert priced.iterations < cold.iterations
    assert priced.sum_rate_bps > 0.999 * cold.sum_rate_bps


def test_the_overlap_of_two_directions_is_that_of_their_steering_vectors():
    directions = np.random.default_rng(0).uniform(-1, 1, (9, 3))
    vectors = antenna.steering(directions, (4, 7))
    expected = abs(vectors @ vectors[0].conj()) ** 2 / 28**2
    assert antenna.overlap(directions[None, :1], directions[None], (4, 7)).ravel() == pytest.approx(
        expected
    )


@pytest.mark.parametrize("sky", [{}, {"walker": "53:1584/72/17", "center": CHICAGO}])
def test_the_price_schedule_keeps_its_rate_as_users_are_added(sky):
    settings = {"sats": 8, "subcarriers": 1, "power_dbm": 20, **sky}
    few, many = (solve("ring:exact", users=users, **PRICED, **settings) for users in (16, 400))
    judge.assert_feasible(many)
    assert many.user_rate_bps == pytest.approx(judge.user_rates_bps(many), abs=1e-3)
    assert many.sum_rate_bps > 0.98 * few.sum_rate_bps
    assert many.sum_rate_bps > 1.3 * solve("ring:exact", users=400, **settings).sum_rate_bps


def test_it_follows_the_weights_even_for_a_scheme_that_does_not():
    left_out = solve("mrt", users=200, scheduler="price").summary["unscheduled_users"][0]
    weights = 1 + 50 * (np.arange(200) == left_out)
    assert solve("mrt", users=200, scheduler="price", weights=weights).schedule[:, left_out].all()


def test_under_s3_it_chooses_among_each_satellites_own_users():
    weights, settings = 1 + np.arange(200) % 7, {"users": 200, "subcarriers": 1, "power_dbm": 20}
    near = solve("mrt-s3", **settings)
    priced = solve("mrt-s3", scheduler="price", weights=weights, **settings)
    distance_m = np.linalg.norm(near.satellite_position_m[:, None] - near.user_position_m, axis=2)
    satellites, users = np.nonzero(priced.schedule)
    assert (distance_m.argmin(0)[users] == satellites).all()
    assert weights @ priced.user_rate_bps > 1.2 * weights @ near.user_rate_bps
    assert priced.user_rate_bps == pytest.approx(judge.user_rates_bps(priced), abs=1e-3)


def test_it_schedules_a_problem_as_it_does_the_scenario():
    given = scenario("ring:exact", users=60)
    problem = orbitbf.Problem.from_scenario(given)
    expected = orbitbf.solve(given, **PRICED)
    assert (orbitbf.solve(problem, "ring:exact", **PRICED).schedule == expected.schedule).all()
    everyone = replace(problem, schedule=np.ones((4, 60)))
    assert orbitbf.solve(everyone, "mrt", scheduler="price", rf_chains=3).schedule.sum(1).max() == 3


@pytest.mark.parametrize("label", ["ring:exact", "wmmse-s3"])
def test_slots_serve_everyone_and_the_summary_has_their_means(label):
    settings = {"users": 24, "rf_chains": 2, "subcarriers": 1, "power_dbm": 20}
    result = solve(label, slots=30, **settings)
    rates, summary = result.user_rate_bps, result.summary
    assert result.slot_schedule.shape == (30, 4, 24)
    assert (result.slot_schedule[-1] == result.schedule).all()
    assert result.slot_rate_bps[-1] == pytest.approx(judge.user_rates_bps(result), abs=1e-3)
    assert rates == pytest.approx(result.slot_rate_bps.mean(0))
    assert rates.min() > 0.05 * rates.max()
    assert summary["unscheduled_users"] == []
    assert summary["geometric_mean_rate_bps"] == pytest.approx(np.prod(rates ** (1 / 24)))
    assert summary["fifth_percentile_rate_bps"] == pytest.approx(np.percentile(rates, 5))
    assert result.sum_rate_bps <= result.upper_bound_bps


def test_over_slots_a_weight_buys_its_share_of_the_time():
    rates = solve("ring:exact", users=4, weights=[3, 1, 1, 0], rf_chains=1, slots=50).user_rate_bps
    assert rates[0] / rates[1:3].mean() == pytest.approx(3, rel=0.3)
    assert rates[3] == 0


def test_a_run_of_slots_shows_its_progress_and_its_spread(cli):
    _, output, errors = cli("run --scheme ring:exact --slots 3 --subbands 1 --backend inline")
    assert "Slot 3 of 3" in errors
    assert "5th percentile" in output
    assert "Median user" in output
    assert "slots aim at fair rates" in " ".join(output.split())
    assert "geometric mean" in output


@pytest.mark.parametrize("label", ["star:exact", "ring:compact", "central", "mrt"])
def test_unscheduled_users_cost_no_message_and_little_memory(label):
    tracemalloc.start()
    result = solve(label, users=5000, scheduler="price", max_iterations=2)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak_bytes < 16 * 5000 * 256  # One satellite's steering vectors.
    assert result.summary["isl"]["reals_per_message"] <= 2 * 32 * 8 + 3 * 32 + 2
