"""`--sats all`: lists of links, held to dense arrays and full steering vectors."""

import json
import pkgutil
import time
import tracemalloc
from collections import Counter
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import judge
import orbitbf
from orbitbf.execution import execute
from orbitbf.model.links import LinkSet
from orbitbf.model.prices import best_prices, surplus
from orbitbf.model.randomness import Stream, UniformRows, generator
from orbitbf.model.sums import Sums, reception_of
from orbitbf.planning.prepare import prepare
from orbitbf.planning.world import world_of
from orbitbf.plugins.registry import load_plugin
from orbitbf.runtime.pool import InlinePool
from orbitbf.studies.track import Pass
from samples import CHICAGO, EPOCH, SHELL, SHELL_FLAGS, as_3le, as_dense, omm

LARGE = "--walker 53:1584/72/17 --sats all --users 50000 --backend inline"


@cache
def shell(scheme="peer", **settings):
    return orbitbf.solve(orbitbf.Scenario(**SHELL | settings), scheme)


@pytest.mark.parametrize(
    ("scheme", "settings"),
    [
        ("peer", {"scheduler": "price"}),
        ("peer", {"phase_error_deg": 30, "max_hops": 1, "link_pattern": "grid", "start": "price"}),
        ("central", {"max_iterations": 1}),
        ("central-fast", {"start": "price", "objective": "fair"}),
        ("wmmse-s3", {}),
        ("zf", {"position_error_m": 5e4}),
        ("slnr", {}),
    ],
)
def test_dense_arrays_and_full_steering_vectors_give_the_same_rates(scheme, settings):
    load_plugin(Path(__file__).parents[2] / "examples/leakage.py")
    result = shell(scheme, subcarriers=1, scintillation_db=0, power_dbm=45, **settings)
    dense = as_dense(result)
    judge.assert_feasible(dense)
    expected_bps = judge.user_rates_bps(dense, nominal=True)
    assert result.user_rate_bps == pytest.approx(expected_bps, rel=1e-6, abs=1e-6)
    assert 0 < result.sum_rate_bps <= result.upper_bound_bps
    assert result.summary["coherent_sum_rate_bps"] is None


def test_peer_and_the_centres_end_together_and_near_the_bound():
    rates = [shell(s, scheduler="price").sum_rate_bps for s in ("peer", "central", "central-fast")]
    assert min(rates) > 0.99 * max(rates)
    assert min(rates) > 0.98 * shell(scheduler="price").upper_bound_bps
    assert min(rates) > shell().sum_rate_bps > shell("wmmse-s3").sum_rate_bps


@pytest.mark.parametrize("users", [1, 30])
def test_both_centres_reach_the_same_fair_rates(users):
    ours, fast = (shell(s, users=users, objective="fair") for s in ("central", "central-fast"))
    assert ours.trace[-1] == pytest.approx(fast.trace[-1], rel=0.005)
    assert ours.user_rate_bps == pytest.approx(fast.user_rate_bps, rel=0.05)


@pytest.mark.parametrize("scale", [1e-3, 1, 1e3])
def test_prices_on_a_list_give_the_bound_that_newtons_method_finds(scale, monkeypatch):
    random = np.random.default_rng(0)
    links = LinkSet.of_mask(random.random((40, 90)) < 0.1)
    gain, weights = scale * random.random(len(links)), random.random(90) ** 3
    newton = best_prices(links, gain, weights)
    monkeypatch.setattr("orbitbf.model.prices._MOST_FOR_NEWTON", 0)
    descent = best_prices(links, gain, weights)
    bounds = [found.price.sum() + surplus(found.merit, weights) for found in (newton, descent)]
    assert bounds[1] == pytest.approx(bounds[0], rel=2e-4)


def test_users_are_spread_by_area_over_the_latitudes_served():
    position_m = prepare(
        orbitbf.Scenario(**SHELL | {"users": 3000}), scheme="mrt"
    ).downlink.geometry.users.up
    heights = position_m[:, 2] / np.sin(np.radians(53))
    assert abs(heights).max() <= 1
    assert np.histogram(heights, 4, (-1, 1))[0] == pytest.approx([750] * 4, abs=100)


def test_a_region_keeps_its_users_and_every_satellite_that_one_of_them_sees(write):
    places = write("name,lat,lon\nA,41,-87\nB,44,-80\nFar,-30,20\nPole,89,0\n", "places.csv")
    world = {"users_file": places, "walker": "53:1584/72/17", "sats": "all", "scheme": "mrt-s3"}
    region = orbitbf.solve(orbitbf.Scenario(**world, center=CHICAGO, radius_km=900))
    assert region.summary["user_names"] == ["A", "B"]
    seen = set()
    for center in ("41,-87", "44,-80"):
        alone = orbitbf.Scenario(walker="53:1584/72/17", center=center, sats=500)
        seen |= set(world_of(alone).overhead(world_of(alone).time)[0].names)
    assert {satellite["name"] for satellite in region.summary["satellites"]} == seen


def test_a_user_whom_nobody_sees_is_counted_and_reported(cli, write):
    places = write("name,lat,lon\nChicago,41.88,-87.63\nPole,89,0\n", "places.csv")
    orbits = write(as_3le([omm(number) for number in range(1, 6)]), "few.tle")
    line = f"run --orbits {orbits} --time {EPOCH} --sats all --users-file {places} --backend inline"
    assert "Out of sight 1: Pole" in " ".join(cli(line)[1].split())
    summary = json.loads(cli(f"{line} --json")[1])
    assert (summary["unseen_users"], summary["scheme"], summary["subbands"]) == ([1], "peer", 1)
    assert summary["user_rate_bps"][0] > summary["user_rate_bps"][1] == 0


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_format_2_is_stored_whole_and_scored_again(tmp_path, cli, suffix):
    result = shell(slots=2, phase_error_deg=20, subbands=2, max_iterations=2)
    result.save(path := tmp_path / f"sky{suffix}")
    loaded = orbitbf.load(path)
    assert loaded.summary == json.loads(json.dumps(result.summary))
    assert (loaded.summary["format"], loaded.schedule, loaded.digital) == (2, None, None)
    for name, array in vars(result).items():
        assert name == "summary" or np.array_equal(array, getattr(loaded, name)), name
    for flags in ("", "--power-dbm 70"):  # From the arrays, and from the settings.
        again = json.loads(cli(f"score {path} --json {flags}")[1])
        assert again["user_rate_bps"] == pytest.approx(result.slot_rate_bps[-1])


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        ("link_user", lambda users: users + 1000, "from 0 to"),
        ("link_user", lambda users: users + 0.5, "whole numbers"),
        ("link_satellite", np.flip, "in the order"),
        ("link_path_gain", lambda gain: gain * np.nan, "NaN"),
        ("served", lambda served: served - 2, "from -1 to"),
        ("served", np.fliplr, "ascend"),
        ("served", np.flipud, "no link"),
        ("slot_served", lambda served: served + 1000, "from -1 to"),
        ("user_position_m", lambda position_m: position_m[1:], "user_position_m"),
    ],
)
def test_lists_that_make_no_sense_are_damage(tmp_path, name, damage, cause):
    arrays = dict(np.load(Path(__file__).parents[1] / "data/format-2/result.npz"))
    np.savez(path := tmp_path / "sky.npz", **arrays | {name: damage(arrays[name])})
    with pytest.raises(orbitbf.InputError, match=cause):
        orbitbf.load(path)


def test_an_idle_satellite_can_start_from_its_own_prices():
    result = shell("wmmse-s3", users=4, start="price")
    assert (result.served[:, 0] < 0).any()
    assert result.sum_rate_bps == pytest.approx(result.upper_bound_bps, rel=0.05)


def test_sums_of_views_that_hold_only_some_users():
    views = prepare(orbitbf.Scenario(**SHELL | {"users": 9})).downlink.views.alone
    beams = [view.own_response.conj()[None] for view in views]
    sums = Sums.total(views, [0 * own for own in beams])
    for view, own in zip(views, beams, strict=True):
        sums = sums.swap(view, 0 * own, own)
    assert sums.reception().rate() == pytest.approx(reception_of(views, beams).rate())


def test_a_stored_result_of_format_2_opens():
    result = orbitbf.load(Path(__file__).parents[1] / "data/format-2/result.npz")
    again = orbitbf.score(result, analog=result.analog, digital=result.served_digital)
    assert again.user_rate_bps == pytest.approx(result.user_rate_bps)


def test_slots_give_a_rate_to_everyone_who_sees_a_satellite():
    result = shell(slots=6, max_iterations=2, rf_chains=2)
    assert np.flatnonzero(result.user_rate_bps == 0).tolist() == result.summary["unseen_users"]
    assert (result.slot_rate_bps[0] == 0).sum() > len(result.summary["unseen_users"])


def test_fading_draws_lie_just_above_the_bound():
    result = shell("mrt", ergodic=True, draws=50)
    assert 1 < result.summary["ergodic_sum_rate_bps"] / result.sum_rate_bps < 1.2


def test_compare_sweep_and_a_pass_take_it(cli):
    quick = f"{SHELL_FLAGS} --backend inline --max-iterations 1"
    summaries = json.loads(cli(f"compare {quick} --json")[1])
    assert [s["scheme"] for s in summaries][:3] == ["central", "peer", "mrt"]
    table = orbitbf.sweep(orbitbf.Scenario(**SHELL), {"max_hops": [0, 2]}, ["mrt"], drops=1)
    assert table.sum_rate_bps[0] < table.sum_rate_bps[1]
    with InlinePool() as pool:
        first, warm = Pass(orbitbf.Scenario(**SHELL), 1, 1, warm=True).steps(pool)
    assert warm.summary["iterations"] < first.summary["iterations"]
    assert warm.summary["sum_rate_bps"] == pytest.approx(first.summary["sum_rate_bps"], rel=0.02)


def test_no_table_of_satellites_by_users_is_made():
    scenario = orbitbf.Scenario(walker="53:400/20/1", sats="all", users=20_000, altitude_km=200)
    tracemalloc.start()
    job = prepare(scenario, scheme="mrt", scheduler="price", backend="inline")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert len(job.downlink.links) < 0.02 * 400 * 20_000
    assert peak < 8 * 400 * 20_000


@pytest.mark.parametrize("slots", [1, 2])
def test_the_times_cover_the_whole_of_the_work(monkeypatch, slots):
    """The clock jumps by an hour in each piece of work, so the machine's speed does not matter."""
    hours, real_clock = Counter(), time.perf_counter

    def clock():
        return real_clock() + 3600 * hours.total()

    def taking_an_hour(stage, work):
        def slowed(*arguments, **keywords):
            hours[stage] += 1
            return work(*arguments, **keywords)

        return slowed

    for name in "time", "orbitbf.execution", "orbitbf.planning.prepare":
        monkeypatch.setattr(f"{name}.perf_counter", clock)
    for stage, name in {
        "prepare": "orbitbf.planning.prepare.world_of",
        "schedule": "orbitbf.planning.stages.Stages.scheduled",
        "startup": "orbitbf.runtime.node.Node.configure",
        "solve": "orbitbf.runtime.node.Node.lead",
        "score": "orbitbf.results.scoring.score",
    }.items():
        monkeypatch.setattr(name, taking_an_hour(stage, pkgutil.resolve_name(name)))
    scenario = orbitbf.Scenario(**SHELL, scheduler="price", slots=slots, max_iterations=1)
    time_s = orbitbf.solve(scenario).summary["time_s"]
    assert len(hours) == 5
    assert {stage: round(time_s[stage] / 3600) for stage in hours} == hours


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"run {LARGE} --topology star", "--scheme peer"),
        (f"run {LARGE} --scheme mesh", "--scheme peer"),
        (f"run {LARGE} --scheme mrt --interference coherent", "GB of memory"),
        (f"run {SHELL_FLAGS} --certify", "dirty paper"),
        (f"channel {SHELL_FLAGS} --out sky.mat", "give sats a number"),
        (f"sweep max_hops=1 {SHELL_FLAGS} --metric coherent_sum_rate_bps", "only the asynchronous"),
        ("run --sats all", "orbits or walker"),
        ("run --sats many", "a whole number from 1 to 100000, or all"),
        ("run --topology peer --interference coherent", "diverge"),
        ("run --topology peer --link-pattern grid", "walker"),
        ("run --link-pattern grid", "max_hops, peer or"),
        ("run --processes 2 --backend inline", "the ray backend"),
        (
            "run --walker 53:100000/100/1 --sats all --users 100000 --min-elevation 0",
            "GB of memory",
        ),
    ],
)
def test_what_cannot_be_done_is_refused_with_the_remedy(cli, line, cause):
    code, _, error = cli(line)
    assert code == 2
    assert cause in error


def test_prices_do_not_lose_to_nearest_where_all_users_share_one_footprint():
    region = {"center": CHICAGO, "users": 30, "array": "16x16", "power_dbm": 90, "rf_chains": 8}
    nearest, price = (shell(scheduler=rule, **region) for rule in ("nearest", "price"))
    assert price.sum_rate_bps >= nearest.sum_rate_bps


def test_a_large_sky_is_thinned_once_to_two_footprints(monkeypatch):
    monkeypatch.setattr("orbitbf.planning.price_schedule.MOST_LINKS_FOR_TRIALS", 0)
    downlink = prepare(orbitbf.Scenario(**SHELL, scheduler="price")).downlink
    # An array of 8 by 8 has a beam about 0.22 rad wide.
    assert pdist(downlink.actual.users.position_m[downlink.served_users]).min() > 2 * 0.22 * 2000e3


@pytest.mark.parametrize("label", ["ring:exact", "star:exact", "mesh"])
def test_the_exact_exchanges_reach_peers_rate_on_a_small_sky(label):
    ours, peer = (shell(scheme, users=30, scheduler="cover") for scheme in (label, "peer"))
    assert ours.sum_rate_bps == pytest.approx(peer.sum_rate_bps, rel=0.01)
    assert np.array_equal(ours.link_user, peer.link_user)


def test_a_hub_reaches_the_far_side_of_the_earth_only_through_its_neighbours():
    isl = shell("star", users=10, max_iterations=1).summary["isl"]
    half_way_round_s = np.pi * (6371e3 + 2000e3) / 3e8
    assert isl["latency_units"] > 10
    assert isl["latency_s"] > 2 * 0.95 * half_way_round_s


@pytest.mark.parametrize("label", ["peer", "wmmse-s3", "zf", "rzf"])
def test_a_batch_changes_neither_the_rates_nor_the_traffic(label):
    job = prepare(orbitbf.Scenario(**SHELL, subbands=2, scheme=label, backend="inline"))
    batched, alone = (
        execute(replace(job, batches=batches), InlinePool()).result for batches in (True, False)
    )
    assert batched.user_rate_bps == pytest.approx(alone.user_rate_bps, rel=1e-6, abs=1e-3)
    assert batched.summary["isl"] == alone.summary["isl"]
    assert batched.summary["timed_in_batches"] > alone.summary["timed_in_batches"]


def test_a_links_rician_factor_is_that_of_numpys_own_generator():
    keys, columns = [0, 44_713, 10**10 + 5], np.array([0, 1, 17, 4999])
    draws = UniformRows(7, Stream.RICIAN, keys, 5000)
    for row, key in enumerate(keys):
        expected = generator(7, Stream.RICIAN, key).random(5000)[columns]
        assert np.array_equal(draws.at(np.full(4, row), columns), expected)
