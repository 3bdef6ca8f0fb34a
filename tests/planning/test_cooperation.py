"""The limit on a user's satellites, the coordinated baseline, and the cost of the users' data."""

import json
from itertools import product

import numpy as np
import pytest

import orbitbf
from orbitbf import protocol
from orbitbf.model.links import LinkSet
from samples import CHICAGO, QUICK, SHELL, solve

REGION = {"walker": "53:1584/72/17", "sats": "all", "center": CHICAGO, "preset": "leo600-s"}
WORLDS = {
    "area": {"sats": 4, "users": 10, "power_dbm": 70},
    "region": REGION | {"walker": "53:400/20/1", "altitude_km": 1200, "users": 20},
    "sky": SHELL | {"walker": "53:24/4/1", "altitude_km": 6000, "users": 20},
}


def satellites_of_each_user(result):
    if result.slot_schedule is not None:
        return result.slot_schedule.sum(1)
    return np.array([np.bincount(slot[slot >= 0], minlength=999) for slot in result.slot_served])


@pytest.mark.parametrize("seed", range(10))
def test_best_takes_the_links_from_the_best_down_while_both_ends_have_room(seed):
    random = np.random.default_rng(seed)
    links = LinkSet.of_mask(random.random((7, 9)) < 0.7)
    score, (chains, most) = random.integers(0, 12, len(links)), random.integers(1, 4, 2)
    expected = np.zeros(len(links), bool)
    for link in np.argsort(-score, kind="stable"):
        at_satellite = expected[links.satellite == links.satellite[link]].sum()
        expected[link] = (
            at_satellite < chains and expected[links.user == links.user[link]].sum() < most
        )
    assert np.array_equal(links.best(chains, score, per_user=most), expected)


@pytest.mark.parametrize("world", [{"sats": 8, "users": 6}, SHELL | {"users": 40}])
@pytest.mark.parametrize("rule", [{}, {"scheduler": "cover"}, {"scheduler": "price"}, {"slots": 3}])
def test_no_user_ever_has_more_than_k_satellites(world, rule):
    most = [
        satellites_of_each_user(solve("mrt", **world, **rule, max_serving=k)).max() for k in (1, 2)
    ]
    assert most == [1, 2]


def test_a_problems_own_schedule_is_cut_to_the_strongest_links():
    problem = orbitbf.Problem.from_scenario(orbitbf.Scenario(users=3, subbands=1))
    result = orbitbf.solve(problem, "mrt", max_serving=1)
    strength = problem.path_gain * (abs(problem.steering) ** 2).sum(-1)
    assert np.array_equal(result.schedule, strength == strength.max(0))


def test_a_plugin_reads_the_limit_and_is_held_to_it():
    @orbitbf.scheduler("all")
    def everything(links):
        assert links.max_serving == 2
        return links.snr > 0

    with pytest.raises(orbitbf.RunError, match=r"user 0 4 satellites: must be at most max_serving"):
        solve("mrt", users=2, scheduler="all", max_serving=2)


@pytest.mark.parametrize("scheme", ["coordinated", "wmmse-s3"])
def test_a_scheme_with_one_satellite_for_a_user_refuses_more(scheme):
    with pytest.raises(orbitbf.InputError, match="max_serving = 2 needs"):
        solve(scheme, max_serving=2)


@pytest.mark.parametrize("world", WORLDS)
def test_coordinated_is_never_under_the_papers_baseline(world):
    for seed in range(20):
        ours, theirs = (solve(s, seed=seed, **WORLDS[world]) for s in ("coordinated", "wmmse-s3"))
        assert ours.sum_rate_bps >= theirs.sum_rate_bps
        assert satellites_of_each_user(ours).max() == 1


def test_coordinated_gives_one_rate_under_both_models_and_copies_no_data():
    rates = [
        solve("coordinated", interference=m, power_dbm=70) for m in ("coherent", "asynchronous")
    ]
    assert rates[0].sum_rate_bps == pytest.approx(rates[1].sum_rate_bps)
    assert (
        rates[0].summary["data"]["copies_bps"] == rates[0].summary["data"]["busiest_link_bps"] == 0
    )


@pytest.mark.parametrize("seed", range(6))
def test_at_low_power_coordinated_is_near_the_best_assignment_by_brute_force(seed):
    scenario = orbitbf.Scenario(sats=3, users=3, rf_chains=3, subbands=1, power_dbm=40, seed=seed)
    arguments = vars(orbitbf.Problem.from_scenario(scenario))
    problems = (
        orbitbf.Problem(**arguments | {"schedule": np.arange(3)[:, None] == choice})
        for choice in product(range(3), repeat=3)
    )
    best_bps = max(orbitbf.solve(p, "central-fast", start="price").sum_rate_bps for p in problems)
    assert orbitbf.solve(scenario, "coordinated").sum_rate_bps > 0.98 * best_bps


def test_a_users_own_scheme_may_keep_a_name_that_we_took_later():
    @protocol.scheme("coordinated", "alone")
    class Mine(protocol.Leader):
        pass

    assert solve("coordinated").sum_rate_bps == pytest.approx(solve("mrt").sum_rate_bps)


def on_a_fork(**settings):
    """The links are 0-1, 1-2 and 1-3. The users' anchors are satellites 0, 0 and 3."""
    schedule = np.array([[1, 1, 0], [0, 0, 0], [1, 0, 0], [1, 1, 1]], bool)
    problem = orbitbf.Problem(
        steering=np.broadcast_to(np.eye(3), (4, 3, 3)),
        path_gain=schedule * np.array([[9.0, 8, 0], [0, 0, 0], [2, 0, 0], [1, 3, 30]]),
        rician_factor=np.full((4, 3), np.inf),
        schedule=schedule,
        power_w=1,
        noise_w=1,
        bandwidth_hz=1e6,
        satellite_position_m=[[7e6, 1e5 * n, 0] for n in range(4)],
    )
    return orbitbf.solve(problem, "peer", links=[(0, 1), (1, 2), (1, 3)], **settings)


def test_the_data_on_a_small_graph_as_counted_by_hand():
    result = on_a_fork()
    first, second, third = result.user_rate_bps
    assert min(first, second, third) > 0
    # User 0's data crosses the link from 0 to 1 once, though two satellites lie behind it.
    expected = {"copies_bps": 2 * first + second, "busiest_link_bps": first + second}
    expected["busiest_satellite_bps"] = first + second + third
    assert result.summary["data"] == pytest.approx(expected)
    assert result.summary["transmitting_satellites"] == 3
    assert not result.summary["warnings"]
    assert "busiest link" in on_a_fork(isl_gbps=0.001).summary["warnings"][0]


def test_run_compare_and_sweep_carry_the_cost(cli):
    summary = json.loads(cli(f"run {QUICK} --scheme wmmse-s3 --sats 12 --users 3 --json")[1])
    assert summary["transmitting_satellites"] <= 3
    assert summary["data"]["busiest_link_bps"] is None
    assert "Extra copies" in cli(f"compare {QUICK} --scheme coordinated,peer")[1]
    scenario = orbitbf.Scenario(subbands=1, scheduler="price", backend="inline")
    table = orbitbf.sweep(scenario, {"max_serving": [1, 4]}, ["peer", "coordinated"], drops=1)
    assert (table.copies_bps > 0).tolist() == [False, False, True, False]
