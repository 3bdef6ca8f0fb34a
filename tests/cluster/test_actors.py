import os
import sys
from itertools import pairwise
from pathlib import Path

import psutil
import pytest
import ray

import orbitbf
import orbitbf_cluster
from orbitbf import protocol
from orbitbf.studies.track import Pass
from processes import eventually, running
from samples import CHICAGO, EVERY_SCHEME, SHELL, scenario, solve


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


@pytest.mark.parametrize(
    "settings",
    [{"scheme": "mrt"}, {"scheme": "mesh"}, {"sats": "all", "scheme": "peer", "processes": 2}],
)
def test_a_satellite_stays_in_its_process_while_others_come_and_go(pool, settings):
    world = scenario(walker="53:1584/72/17", center=CHICAGO, max_iterations=2, **settings)
    steps = list(Pass(world, 120, 30, warm=False).steps(pool))
    assert any(step.joined for step in steps)
    for earlier, later in pairwise(step.summary["satellites"] for step in steps):
        pid_of = {satellite["key"]: satellite["pid"] for satellite in earlier}
        assert all(pid_of.get(s["key"], s["pid"]) == s["pid"] for s in later)
        assert len({s["pid"] for s in later}) == settings.get("processes", 4)
    inline = orbitbf.solve(world.replace(processes=None), time=steps[-1].time)
    assert steps[-1].summary["user_rate_bps"] == pytest.approx(inline.user_rate_bps, rel=1e-6)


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


def processes(result):
    return len({satellite["pid"] for satellite in result.summary["satellites"]} - {None})


@pytest.mark.parametrize("label", ["peer", "ring", "star:exact", "mesh", "zf"])
def test_packed_satellites_give_the_inline_result(on_actors, label):
    given = scenario(label, sats=11, max_iterations=3, link_loss=0 if label == "zf" else 0.2)
    ours, inline = on_actors(given.replace(processes=3)), orbitbf.solve(given)
    assert processes(ours) == 3
    assert ours.user_rate_bps == pytest.approx(inline.user_rate_bps, rel=1e-9, abs=1e-3)
    for name in ("messages", "bytes_total", "latency_units", "latency_s"):
        assert ours.summary["isl"][name] == pytest.approx(inline.summary["isl"][name])


def test_a_whole_sky_survives_a_killed_pack_or_goes_on_without_it(on_actors):
    given = orbitbf.Scenario(**SHELL, scheduler="price")
    inline = orbitbf.solve(given)
    calm = on_actors(given := given.replace(processes=3))
    assert calm.sum_rate_bps == pytest.approx(inline.sum_rate_bps, rel=1e-9)
    restarted = on_actors(given.replace(fail="50@2"))
    assert [fault["action"] for fault in restarted.summary["faults"]] == ["restarted"]
    assert restarted.sum_rate_bps == pytest.approx(inline.sum_rate_bps, rel=0.01)
    smaller = on_actors(given.replace(fail="50@2", on_failure="drop"))
    lost = [fault["satellite"] for fault in smaller.summary["faults"]]
    assert (len(lost), processes(smaller), smaller.served_digital[:, lost].any()) == (32, 2, False)
    assert 0.4 < smaller.sum_rate_bps / inline.sum_rate_bps < 0.9


def test_one_peers_exception_does_not_leave_the_others_waiting(on_actors):
    class Broken(protocol.Message):
        def answer(self, satellite):
            return satellite.view.snr * (1 / satellite.index)

    @protocol.scheme("broken", "peers")
    class Peers(protocol.Leader):
        def gather(self):
            self.links.add_up(Broken(), lambda _: Broken())

    with pytest.raises(orbitbf.RunError, match=r"on satellite 0 .*ZeroDivisionError"):
        on_actors(scenario("broken", sats=3))
    assert on_actors(scenario("peer", sats=3)).converged
