"""The two models: by hand, and as what every scheme designs for and is scored by."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import judge
import orbitbf
from orbitbf.model.interference import ASYNCHRONOUS
from orbitbf.plugins.registry import load_plugin
from orbitbf.protocol import LocalView, Sums
from samples import EVERY_SCHEME, QUICK, solve

ON_AIR = {"interference": "asynchronous"}
ONE_CARRIER = {"subcarriers": 1, "power_dbm": 35}


@pytest.mark.parametrize(("sign", "coherent_leak"), [(1, 4), (-1, 0)])
def test_two_satellites_and_two_users_by_hand(sign, coherent_leak):
    """Each satellite has one antenna per user, and sends each stream with the amplitude 1/√2.

    A stream reaches its own user with 2√2/√2 = 2 from each satellite, so |F|² = 16. It reaches the
    other with 1 from the first and ±1 from the second: (1 ± 1)² in amplitude, and 1 + 1 in power.
    """
    steering = np.sqrt(2) * np.array([[[2, 1], [1, 2]], [[2, sign], [sign, 2]]])
    problem = orbitbf.Problem(
        steering=steering,
        path_gain=np.ones((2, 2)),
        rician_factor=np.full((2, 2), np.inf),
        schedule=np.ones((2, 2), bool),
        power_w=1,
        noise_w=1,
        bandwidth_hz=1,
    )
    each = np.array([np.eye(2), np.eye(2)])
    coherent, on_air = (2 * np.log2(1 + 16 / (1 + leak)) for leak in (coherent_leak, 2))
    for model, expected in (("coherent", coherent), ("asynchronous", on_air)):
        result = orbitbf.score(problem, analog=each, digital=each / np.sqrt(2), interference=model)
        assert result.sum_rate_bps == pytest.approx(expected)
        assert result.summary["coherent_sum_rate_bps"] == pytest.approx(coherent)
        assert result.nominal_sum_rate_bps == pytest.approx(on_air)


@pytest.mark.parametrize("label", EVERY_SCHEME)
def test_every_scheme_is_scored_by_the_model_and_stays_under_the_bound(label):
    result = solve(label, phase_error_deg=20, max_iterations=6, **ONE_CARRIER, **ON_AIR)
    judge.assert_feasible(result)
    assert result.user_rate_bps == pytest.approx(judge.user_rates_bps(result, True), abs=1e-3)
    coherent_bps = result.summary["coherent_sum_rate_bps"]
    assert coherent_bps == pytest.approx(judge.user_rates_bps(result, False).sum())
    assert result.sum_rate_bps <= result.upper_bound_bps


@pytest.mark.parametrize(("sats", "power_dbm"), [(4, 70), (16, 50), (16, 70)])
def test_the_optimising_schemes_end_within_1_percent_of_each_other(sats, power_dbm):
    labels = ["central", "central-fast", "ring:exact", "star:exact", "mesh"]
    results = [solve(label, sats=sats, power_dbm=power_dbm, tol=1e-4, **ON_AIR) for label in labels]
    rates = [result.sum_rate_bps for result in results]
    assert min(rates) > 0.99 * max(rates)
    for result in results:
        assert result.trace[-1] * 1024 * 120e3 == pytest.approx(result.sum_rate_bps, rel=1e-4)
        assert (np.diff(result.trace) >= -1e-9).all()


def test_the_exact_ring_is_then_the_papers_ring_in_messages_of_3_reals_per_user():
    exact, paper = solve("ring:exact", sats=8, **ON_AIR), solve("ring", sats=8, **ON_AIR)
    assert exact.sum_rate_bps == pytest.approx(paper.sum_rate_bps, rel=1e-9)
    users = exact.schedule.any(0).sum()
    assert exact.summary["isl"]["reals_per_message"] == 3 * users
    star = solve("star:exact", sats=8, **ON_AIR).summary["isl"]
    assert star["reals_per_message"] <= 3 * users + 2 * 8 + 2


@pytest.mark.parametrize("label", ["central", "central-fast", "ring:exact", "mesh"])
def test_fairness_is_of_the_asynchronous_rates(label):
    result = solve(label, objective="fair", scheduler="cover", **ONE_CARRIER, **ON_AIR)
    mean_bps = np.exp(np.log(judge.user_rates_bps(result, True)).mean())
    assert result.trace[-1] * 120e3 == pytest.approx(mean_bps) != result.trace[0] * 120e3


def test_cvxpy_takes_centrals_step_to_the_same_rate():
    settings = {"sats": 3, "users": 6, "rf_chains": 4, "power_dbm": 70, "max_iterations": 2}
    for label in ("central", "ring:exact"):
        ours, theirs = (solve(label, solver=s, **settings, **ON_AIR) for s in ("native", "cvxpy"))
        assert ours.sum_rate_bps == pytest.approx(theirs.sum_rate_bps, rel=1e-4)


def test_fading_draws_add_the_leakage_in_power():
    result = solve("mrt", ergodic=True, draws=4000, sats=8, **ONE_CARRIER, **ON_AIR)
    random, factor = np.random.default_rng(0), result.rician_factor
    scatter = random.normal(size=(4000, *factor.shape, 2)) @ [1, 1j] / np.sqrt(2)
    alpha = np.sqrt(result.path_gain[0] / (1 + factor)) * (np.sqrt(factor) + scatter)
    reach = np.einsum("sun,snl->sul", judge.steering(result), judge.beams(result)[0])
    wanted = abs(np.einsum("dsu,suu->du", alpha, reach)) ** 2
    leaked = np.einsum("dsu,sul->du", abs(alpha) ** 2, abs(reach) ** 2 * (1 - np.eye(16)))
    rate_bps = 120e3 * np.log2(1 + wanted / (leaked + judge.noise_w(result))).sum(1).mean()
    assert result.summary["ergodic_sum_rate_bps"] == pytest.approx(rate_bps, rel=0.005)


def test_a_plug_in_written_against_the_full_sums_designs_for_the_model():
    load_plugin(Path(__file__).parents[2] / "examples/gossip.py")
    settings = {"sats": 5, "power_dbm": 70, "tol": 0, "max_iterations": 30}
    unaware, aware = solve("gossip", **settings), solve("gossip", **settings, **ON_AIR)
    assert aware.sum_rate_bps > 1.01 * unaware.nominal_sum_rate_bps
    assert aware.trace[-1] * 1024 * 120e3 == pytest.approx(aware.sum_rate_bps, rel=1e-4)


def test_sums_keep_their_shape_under_either_model_and_do_arithmetic():
    random = np.random.default_rng(0)
    response, beams = random.normal(size=(3, 2, 2)) @ [1, 1j], random.normal(size=(1, 2, 2))
    view = LocalView(np.array([0, 2]), response, np.ones((1, 3)), np.ones((1, 3)), np.eye(2))
    for own in (view, replace(view, interference=ASYNCHRONOUS)):
        assert Sums.part(own, beams).mean.shape == (1, 2, 3)
        sums, compact = (Sums.total([own], [beams], compact) for compact in (False, True))
        assert sums.reception().rate() == pytest.approx(compact.reception().rate())
        again = (np.float64(3) * sums - sum([sums, sums]) + -sums * 0) / 1
        assert again.mean == pytest.approx(sums.mean)
        assert again.scatter == pytest.approx(sums.scatter)
    with pytest.raises(ValueError, match="every stream"):
        sums + Sums.part(view, beams)


def test_the_commands_show_both_rates_and_refuse_the_dirty_paper_bound(cli):
    result = solve("mrt", **ON_AIR)
    both = [f"{result.summary[f'{n}_sum_rate_bps'] / 1e6:.4g}" for n in ("coherent", "nominal")]
    assert (
        f"give {both[0]} Mbit/s if coherent"
        in cli(f"run {QUICK} --scheme mrt --interference asynchronous")[1]
    )
    assert f"give {both[1]} Mbit/s if asynchronous" in cli(f"run {QUICK} --scheme mrt")[1]
    assert " ".join(both) in " ".join(cli(f"compare {QUICK} --scheme mrt,zf")[1].split())
    code, _, error = cli(f"run {QUICK} --interference asynchronous --certify")
    assert code == 2
    assert "does not hold under the asynchronous model" in error
