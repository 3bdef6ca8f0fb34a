import os
import sys
from pathlib import Path

import psutil
import pytest
import ray

import orbitbf
import orbitbf_cluster
from orbitbf.studies.track import Pass
from processes import eventually, running
from samples import CHICAGO, EVERY_SCHEME, scenario, solve


@pytest.mark.parametrize("label", EVERY_SCHEME)
def test_actors_give_the_inline_result_from_processes_of_their_own(on_actors, label):
    given = scenario(label, subbands=128, max_iterations=4)
    ours, inline = on_actors(given), orbitbf.solve(given)
    assert abs(ours.digital - inline.digital).max() <= 1e-9 * abs(inline.digital).max()
    assert ours.summary["isl"] == inline.summary["isl"]
    pids = {satellite["pid"] for satellite in ours.summary["satellites"]}
    assert len(pids - {os.getpid()}) == (1 if label.startswith("central") else 4)


def test_a_satellite_loads_no_heavy_library(on_actors, pool):
    on_actors(scenario("mesh"))
    (modules,) = pool.call({1: lambda _: list(sys.modules)}, 30)
    assert "numpy" in modules
    assert not {"cvxpy", "itur", "matplotlib", "scipy"} & set(modules)


def test_fairness_and_lost_messages_on_actors(on_actors):
    given = scenario("mesh", objective="fair", link_loss=0.3, links=[(0, 1), (1, 2), (2, 3)])
    ours, inline = on_actors(given), orbitbf.solve(given)
    assert ours.user_rate_bps == pytest.approx(inline.user_rate_bps, rel=1e-9)
    assert ours.summary["isl"]["retransmissions"] == inline.summary["isl"]["retransmissions"] > 0


def test_actors_live_on_through_a_pass(pool):
    steps = list(Pass(scenario(walker="53:1584/72/17", center=CHICAGO), 240, 120, True).steps(pool))
    assert sum(len(step.joined) for step in steps) > 0
    assert len({s["pid"] for step in steps for s in step.summary["satellites"]}) == 4


def test_the_callers_ray_is_used_and_left_with_none_of_our_actors(pool):
    result = orbitbf_cluster.solve(scenario(sats=1), "ring", solver="cvxpy", max_iterations=1)
    assert ray.is_initialized()
    assert result.summary["satellites"][0]["node"] == ray.get_runtime_context().get_node_id()
    pids = {result.summary["satellites"][0]["pid"], result.summary["coordinator"]["pid"]}
    assert eventually(
        lambda: not pids & {p.pid for p in running(psutil.Process().children(recursive=True))}
    )


def test_a_sweep_does_not_depend_on_its_workers(pool, cli):
    places = ("--backend inline", "--workers 1", "--workers 3")
    for index, place in enumerate(places):
        assert cli(f"sweep sats=2,3 --scheme ring,star --drops 3 {place} --out {index}.csv")[0] == 0
    assert len({Path(f"{index}.csv").read_text() for index in range(3)}) == 1


@pytest.mark.parametrize("label", ["central-fast", "ring:exact", "star:exact", "mesh"])
def test_the_price_start_and_slots_on_actors(on_actors, label):
    given = scenario(label, start="price", slots=2, users=30, max_iterations=2)
    ours, inline = on_actors(given), orbitbf.solve(given)
    assert ours.slot_rate_bps == pytest.approx(inline.slot_rate_bps, rel=1e-6, abs=1e-3)
    assert ours.summary["isl"] == inline.summary["isl"]


def test_warm_actors_serve_one_solve_after_another(pool):
    def pids(result):
        return [satellite["pid"] for satellite in result.summary["satellites"]]

    with orbitbf_cluster.WarmActors() as actors:
        first = actors.solve(scenario("star:exact", sats=1))
        second = actors.solve(scenario("ring", sats=2, seed=1))
    assert pids(first) == pids(second)[:1]
    assert second.sum_rate_bps == pytest.approx(solve("ring", sats=2, seed=1).sum_rate_bps)
    with pytest.raises(orbitbf.InputError, match="within its `with` block"):
        actors.solve(scenario())
