"""Peer: its iterates, its routes and its traffic."""

import json

import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

import orbitbf
from orbitbf import protocol
from orbitbf.planning.prepare import prepare
from samples import QUICK, SHELL, solve

LINE = [(0, 1), (1, 2), (2, 3)]


@pytest.mark.parametrize(("sats", "power_dbm"), [(4, 50), (16, 50), (8, 70)])
def test_it_reaches_99_percent_of_central_within_10_rounds(sats, power_dbm):
    world = {"sats": sats, "power_dbm": power_dbm, "interference": "asynchronous"}
    best_bps = solve("central", **world).sum_rate_bps
    assert solve("peer", max_iterations=10, **world).sum_rate_bps > 0.99 * best_bps


@pytest.mark.parametrize("array", ["1x1", "2x2", "4x4", "16x16"])
@pytest.mark.parametrize("power_dbm", [80, 100])
def test_the_hard_cases_never_end_below_their_start(array, power_dbm):
    for seed, sats in enumerate([4, 24]):
        world = {"array": array, "rf_chains": min(4, int(array[0]) ** 2), "seed": seed}
        result = solve("peer", sats=sats, power_dbm=power_dbm, max_iterations=25, **world)
        assert result.sum_rate_bps >= (1 - 1e-14) * result.summary["mrt_sum_rate_bps"]
        assert result.trace[-1] * 1024 * 120e3 == pytest.approx(result.sum_rate_bps, rel=1e-3)


def one_user_on_a_line(**settings):
    """Four satellites 300 km apart, of which the second is the strongest, and so the anchor."""
    problem = orbitbf.Problem(
        steering=np.ones((4, 1, 2)),
        path_gain=[[1], [2], [1], [1]],
        rician_factor=np.full((4, 1), 100),
        schedule=np.ones((4, 1), bool),
        power_w=1,
        noise_w=1,
        bandwidth_hz=1,
        satellite_position_m=[[7e6, 3e5 * index, 0] for index in range(4)],
    )
    return orbitbf.solve(problem, "peer", links=LINE, tol=0, max_iterations=1, **settings)


def test_the_traffic_of_a_round_counted_by_hand():
    """Parts go 3 → 2 → 1 and 0 → 1, added on the way, and totals go back: 6 messages of 3 reals."""
    summary = one_user_on_a_line().summary
    isl, rule = summary["isl"], summary["isl"]["stop_rule"]
    assert (rule["messages"], rule["bytes_total"], rule["latency_units"]) == (6, 6 * 8, 4)
    assert (isl["messages"], isl["bytes_total"]) == (12, 6 * 24 + 6 * 8)
    assert (isl["latency_units"], isl["reals_per_message"]) == (4, 3)
    assert isl["latency_s"] == pytest.approx(4 * (3e5 / 299_792_458 + 8 * 24 / 1e10))
    assert sorted(isl["links"]) == [[0, 1], [1, 0], [1, 2], [2, 1], [2, 3], [3, 2]]
    assert [own["bytes_sent"] for own in summary["satellites"]] == [32, 64, 64, 32]
    assert summary["coordinator"] is None


def test_max_hops_limits_who_serves_and_how_far_messages_go():
    result = one_user_on_a_line(max_hops=1)
    assert result.schedule[:, 0].tolist() == [True, True, True, False]
    assert result.summary["isl"]["latency_units"] == 2


def test_lost_messages_cost_latency_and_traffic_but_not_the_rate():
    clean, lossy = (solve("peer", sats=12, link_loss=loss) for loss in (0, 0.3))
    assert lossy.sum_rate_bps == clean.sum_rate_bps
    isl, base = lossy.summary["isl"], clean.summary["isl"]
    assert isl["messages"] == base["messages"] + isl["retransmissions"]
    assert isl["messages"] / base["messages"] == pytest.approx(1 / 0.7, rel=0.08)
    assert isl["latency_units"] > base["latency_units"]


def test_satellites_of_different_parts_do_not_serve_one_user():
    result = solve("peer", links=[(0, 1), (2, 3)])
    assert not (result.schedule[:2].any(0) & result.schedule[2:].any(0)).any()
    assert "2 parts" in result.summary["warnings"][0]


@pytest.mark.filterwarnings("ignore:the link graph has 2 parts")
def test_a_graph_in_parts_gives_the_same_schedule_when_scored_or_exported():
    peers = {"scheme": "peer", "links": [(0, 1), (2, 3)]}
    scenario = orbitbf.Scenario(subbands=1, array="4x4", **peers)
    result = orbitbf.solve(scenario, max_iterations=2)
    assert np.array_equal(orbitbf.Problem.from_scenario(scenario).schedule, result.schedule)
    scored = orbitbf.score(scenario, analog=result.analog, digital=result.digital)
    assert scored.sum_rate_bps == pytest.approx(result.sum_rate_bps)

    problem = orbitbf.Problem.from_scenario(orbitbf.Scenario(subbands=1, array="4x4"))
    result = orbitbf.solve(problem, max_iterations=2, **peers)
    scored = orbitbf.score(problem, analog=result.analog, digital=result.digital, **peers)
    assert scored.sum_rate_bps == pytest.approx(result.sum_rate_bps)


def test_the_grid_joins_four_neighbours_of_like_distance_also_across_the_seam():
    scenario = orbitbf.Scenario(walker="53:1584/72/17", sats="all", users=1, link_pattern="grid")
    fleet = prepare(scenario, backend="inline").fleet
    assert (fleet.graph.sum(1) == 4).all()
    first, second = fleet.graph.nonzero()
    assert {(a // 22 - b // 22) % 72 for a, b in zip(first, second, strict=True)} == {0, 1, 71}
    assert np.linalg.norm(fleet.position_m[first] - fleet.position_m[second], axis=1).max() < 2e6


def test_no_link_of_a_thin_grid_passes_through_the_atmosphere():
    scenario = orbitbf.Scenario(walker="53:48/8/1", sats="all", users=300, link_pattern="grid")
    fleet = prepare(scenario, backend="inline").fleet
    first, second = fleet.graph.nonzero()
    middle_m = np.linalg.norm(fleet.position_m[first] + fleet.position_m[second], axis=1) / 2
    assert len(first) < 4 * 48
    assert (middle_m > 6_371e3 + 80e3).all()


def test_a_centre_of_the_whole_sky_is_reached_hop_by_hop():
    job = prepare(scenario := orbitbf.Scenario(**SHELL, scheme="central-fast", max_iterations=1))
    hops = shortest_path(job.fleet.graph, unweighted=True)[job.fleet.middle_of(range(96))]
    up = orbitbf.solve(scenario).summary["isl"]["gathering"]
    assert (up["messages"], up["latency_units"]) == (hops.sum(), hops.max())


@pytest.mark.parametrize("label", ["central-fast", "star:exact"])
def test_each_hop_of_a_routed_message_repeats_only_what_it_loses(label):
    """Repeating a whole way of h hops until none of it fails would take far more than h / 0.7."""
    clean, lossy = (solve(label, **SHELL, max_iterations=1, link_loss=loss) for loss in (0, 0.3))
    base, up = (result.summary["isl"]["gathering"] for result in (clean, lossy))
    assert up["messages"] == base["messages"] + up["retransmissions"]
    assert up["messages"] / base["messages"] == pytest.approx(1 / 0.7, rel=0.08)
    # The slowest of 96 ways, with each hop drawn by itself, against a simulation of that.
    fleet = prepare(orbitbf.Scenario(**SHELL, scheme=label, backend="inline")).fleet
    hops = shortest_path(fleet.graph, unweighted=True)[fleet.home([])]
    hops = hops[hops > 0]
    slowest = (hops + np.random.default_rng(0).negative_binomial(hops, 0.7, (2000, 95))).max(1)
    assert np.percentile(slowest, 1) <= up["latency_units"] <= np.percentile(slowest, 99)


def test_a_plug_in_can_add_up_any_array():
    heard = {}

    class Count(protocol.Message):
        def answer(self, satellite):
            return np.isin(np.arange(satellite.view.mean.shape[1]), satellite.view.served) * 1.0

    class Note(protocol.Message):
        def __init__(self, counts):
            self.counts = counts

        def answer(self, satellite):
            heard[satellite.index] = self.counts

    @protocol.scheme("census", "peers")
    class Census(protocol.Leader):
        def gather(self):
            heard["anchors"] = self.links.add_up(Count(), Note)

    serving = solve("census", sats=6).schedule.sum(0)
    assert [counts.tolist() for counts in heard.values()] == [serving[serving > 0].tolist()] * 7


def test_schemes_beside_peer_share_its_model(cli):
    summaries = json.loads(cli(f"compare {QUICK} --scheme mrt,peer --json")[1])
    assert {summary["scenario"]["interference"] for summary in summaries} == {"asynchronous"}


def test_peers_cannot_declare_an_objective_that_is_no_sum():
    with pytest.raises(orbitbf.InputError, match="fair"):
        protocol.scheme("even", "peers", takes=["objective"])
