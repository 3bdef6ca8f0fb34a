import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orbitbf
from orbitbf.model.links import LinkSet
from orbitbf.model.prices import best_prices, surplus
from orbitbf.planning.resolving import uses_weights
from samples import EVERY_SCHEME, solve


def assert_bounded(solved):
    plain = solved(certify=False)
    certified = solved(certify=plain.summary["scenario"]["interference"] == "coherent")
    assert certified.sum_rate_bps <= certified.upper_bound_bps <= plain.upper_bound_bps


def with_weights(label, weights):
    optimises = uses_weights(orbitbf.Scenario(scheme=label))
    return {"weights": weights, "max_iterations": 15} if optimises else {}


@settings(max_examples=80)
@given(
    st.sampled_from(EVERY_SCHEME),
    st.integers(1, 6),
    st.lists(st.sampled_from([0.01, 1, 1, 30]), min_size=1, max_size=9),
    st.fixed_dictionaries(
        {
            "power_dbm": st.integers(-20, 100),
            "rf_chains": st.integers(1, 4),
            "array": st.sampled_from(["2x2", "4x8", "16x16"]),
            "subbands": st.integers(1, 3),
            "spacing_khz": st.sampled_from([120, 5000]),
            "rician_max_db": st.sampled_from([15, 100]),
            "seed": st.integers(0, 99),
        }
    ),
)
def test_no_scheme_passes_its_bound_on_a_random_drop(label, sats, weights, values):
    values |= {"sats": sats, "users": len(weights), **with_weights(label, weights)}
    assert_bounded(lambda certify: solve(label, certify=certify, **values))


@pytest.mark.parametrize("seed", range(60))
def test_no_scheme_passes_its_bound_on_a_random_problem(seed):
    random, label = np.random.default_rng(seed), EVERY_SCHEME[seed % len(EVERY_SCHEME)]
    subbands, sats, users, antennas = random.integers(1, [4, 5, 6, 6])
    steering = random.normal(size=(subbands, sats, users, antennas, 2)) @ [1, 1j]
    gain = 10 ** random.uniform(-2, 0, (subbands, sats, users))
    problem = orbitbf.Problem(
        steering=steering if seed % 2 else steering[0],
        path_gain=gain * (random.random(gain.shape) < 0.8),
        rician_factor=random.choice([0, 3, np.inf, np.inf], (sats, users)),
        schedule=random.random((sats, users)) < 0.7,
        power_w=10 ** random.uniform(-4, 5),
        noise_w=1,
        bandwidth_hz=1,
    )
    values = with_weights(label, random.random(users))
    values |= (
        {"links": [(0, s) for s in range(1, sats)]}
        if label.startswith(("mesh", "peer", "coord"))
        else {}
    )
    assert_bounded(lambda certify: orbitbf.solve(problem, label, certify=certify, **values))


@pytest.mark.parametrize("certify", [False, True])
@pytest.mark.parametrize("power_w", [1e-4, 1, 1e4])
def test_one_user_in_pure_line_of_sight_reaches_the_bound(certify, power_w):
    gain = np.array([[1.0], [4], [0.01]])
    problem = orbitbf.Problem(
        steering=np.ones((3, 1, 2)),
        path_gain=gain,
        rician_factor=np.full((3, 1), np.inf),
        schedule=np.ones((3, 1)),
        power_w=power_w,
        noise_w=1,
        bandwidth_hz=1,
    )
    result = orbitbf.solve(problem, "mrt", certify=certify)
    capacity = np.log2(1 + 2 * power_w * np.sqrt(gain).sum() ** 2)
    assert [result.sum_rate_bps, result.upper_bound_bps] == pytest.approx([capacity] * 2, rel=1e-8)


@pytest.mark.parametrize("scale", [0.02, 1, 300])
def test_the_prices_give_cvxpys_best_rate_without_interference(scale):
    random = np.random.default_rng(0)
    gain, weights = scale * random.random((3, 5)), random.uniform(0.5, 2, 5)
    share = cp.Variable(gain.shape, nonneg=True)
    snr = cp.hstack([cp.pnorm(cp.multiply(gain[:, u], share[:, u]), 0.5) for u in range(5)])
    best = cp.Problem(cp.Maximize(weights @ cp.log1p(snr)), [cp.sum(share, 1) <= 1])
    best.solve(cp.CLARABEL)
    links = LinkSet.of_mask(gain > 0)
    prices = best_prices(links, gain[gain > 0], weights)
    assert prices.price.sum() + surplus(prices.merit, weights) == pytest.approx(
        best.value, rel=1e-5
    )
    shares = links.table(prices.shares(links, gain[gain > 0], weights))
    assert shares == pytest.approx(share.value, abs=5e-3)


def test_for_one_satellite_the_dirty_paper_bound_is_the_sum_capacity():
    steering = np.random.default_rng(1).normal(size=(3, 3)) + 2
    problem = orbitbf.Problem(
        steering=steering[None],
        path_gain=np.ones((1, 3)),
        rician_factor=np.full((1, 3), np.inf),
        schedule=np.ones((1, 3)),
        power_w=2,
        noise_w=1,
        bandwidth_hz=1,
    )
    uplink = cp.Variable(3, nonneg=True)  # By duality, that of the uplink with the same power.
    rate = cp.log_det(np.eye(3) + steering.T @ cp.diag(uplink) @ steering) / np.log(2)
    capacity = cp.Problem(cp.Maximize(rate), [cp.sum(uplink) <= 2]).solve(cp.CLARABEL)
    bound = orbitbf.solve(problem, "zf", certify=True).upper_bound_bps
    assert bound == pytest.approx(capacity, rel=1e-4)


@pytest.mark.parametrize("scheme", ["ring:exact", "zf"])
def test_run_and_compare_give_the_share_of_the_bound_in_one_form_rounded_down(cli, scheme):
    result = solve(scheme)
    share = np.floor(1000 * result.sum_rate_bps / result.upper_bound_bps) / 10
    assert (share < 50) == (scheme == "zf")
    for command in ("run", "compare"):
        output = cli(f"{command} --scheme {scheme} --subbands 1 --backend inline")[1]
        assert f"reaches {share:.1f}% of" in " ".join(output.split())
