import numpy as np
import pytest

import judge
from samples import EVERY_SCHEME, as_dense, solve

CORNERS = {
    "one satellite": {"sats": 1},
    "one user": {"users": 1},
    "more chains than users": {"users": 3},
    "all users at one spot": {"radius_km": 0, "users": 2},
    "idle satellites": {"sats": 6, "users": 2},
    "one antenna": {"array": "1x1", "rf_chains": 1},
    "0 dBm": {"power_dbm": 0},
    "90 dBm": {"power_dbm": 90},
}
SMALL_SKY = {"walker": "53:24/4/1", "altitude_km": 6000, "sats": "all", "users": 14, "array": "4x4"}
SMALL_SKY |= {"rf_chains": 3, "subcarriers": 1, "scintillation_db": 0, "max_iterations": 3}
SKIES = {
    "many users": {},
    "one user": {"users": 1},
    "one antenna": {"array": "1x1", "rf_chains": 1},
    "by price at 90 dBm": {"scheduler": "price", "power_dbm": 90},
}


def drawn(seed):
    random = np.random.default_rng(seed)
    sats, users, chains, rows = random.integers([1, 1, 1, 2], [8, 13, 7, 17]).tolist()
    sizes = {"sats": sats, "users": users, "rf_chains": chains, "array": (rows, 8)}
    return {"seed": seed, "power_dbm": 10 * (seed % 10), "max_iterations": 12, **sizes}


def assert_never_falls(trace):
    assert (np.diff(trace) >= -1e-9 * max(trace)).all()


@pytest.mark.parametrize("label", EVERY_SCHEME)
def test_every_scheme_keeps_the_power_limit_and_the_schedule(label):
    for seed in range(20):
        judge.assert_feasible(solve(label, **drawn(seed)))


@pytest.mark.parametrize("corner", CORNERS)
@pytest.mark.parametrize("label", EVERY_SCHEME)
def test_corner_cases_give_a_true_rate(label, corner):
    power_dbm = CORNERS[corner].get("power_dbm", 20)
    settings = CORNERS[corner] | {"subcarriers": 1, "power_dbm": power_dbm, "max_iterations": 8}
    result = solve(label, **settings)
    judge.assert_feasible(result)
    assert 0 < result.sum_rate_bps == pytest.approx(judge.user_rates_bps(result).sum(), rel=1e-6)


@pytest.mark.parametrize("sky", SKIES)
@pytest.mark.parametrize("label", EVERY_SCHEME)
def test_every_scheme_gives_a_true_rate_under_its_bound_on_a_small_sky(label, sky):
    result = solve(label, **SMALL_SKY | SKIES[sky])
    judge.assert_feasible(dense := as_dense(result))
    assert result.user_rate_bps == pytest.approx(judge.user_rates_bps(dense), rel=1e-6, abs=1e-6)
    assert 0 < result.sum_rate_bps <= result.upper_bound_bps


@pytest.mark.parametrize(
    "label", ["central", "central-fast", "ring", "ring:exact", "star:exact", "mesh"]
)
def test_the_objective_never_falls_from_0_to_90_dbm_and_ends_at_the_real_rate(label):
    for seed in range(20):
        result = solve(label, **drawn(seed))
        assert_never_falls(result.trace)
        assert_never_falls([result.trace[0], *result.summary["hop_trace"]])
        rate_bps = result.nominal_sum_rate_bps if label == "ring" else result.sum_rate_bps
        assert result.trace[-1] * 1024 * 120e3 == pytest.approx(rate_bps, rel=1e-4)


def test_the_star_hub_follows_the_true_nominal_rate():
    result = solve("star", sats=8)
    assert result.trace[-1] * 1024 * 120e3 == pytest.approx(result.nominal_sum_rate_bps, rel=1e-4)


def test_tol_0_runs_every_iteration_and_a_limit_that_bites_is_reported():
    assert solve("ring", tol=0, max_iterations=40).iterations == 40
    cut = solve("central", max_iterations=2)
    assert not cut.converged
    assert "raise max_iterations" in cut.summary["warnings"][0]
