"""Real processes are killed and stopped here."""

import ctypes
import os
import signal
import time

import pytest

import judge
import orbitbf
from orbitbf import protocol
from orbitbf.schemes.peer import Hold, SendPart
from samples import scenario, solve

SMALL = {"subcarriers": 1, "power_dbm": 20}
LINE = [(0, 1), (1, 2), (2, 3)]


def faults(result):
    return [(f["actor"], f["cause"], f["action"]) for f in result.summary["faults"]]


def pid(result, index):
    return result.summary["satellites"][index]["pid"]


def assert_true_to_its_beams(result):
    judge.assert_feasible(result)
    assert result.user_rate_bps == pytest.approx(judge.user_rates_bps(result), abs=1e-3)
    # A stale part in the sums would set the protocol's own objective apart from the real one.
    nominal = result.summary["exchange"] == "paper"
    real_bps = judge.user_rates_bps(result, nominal).sum()
    assert result.trace[-1] * 120e3 == pytest.approx(real_bps, rel=1e-6)


@pytest.mark.parametrize(
    ("label", "target"),
    [
        ("ring", "sat-2"),
        ("star", "sat-2"),
        ("star:exact", "sat-1"),
        ("mesh", "sat-3"),
        ("mesh", "sat-1"),  # The root.
        ("ring:exact", "coordinator"),
        ("star", "coordinator"),
        ("central", "central"),
    ],
)
def test_a_killed_process_restarts(on_actors, label, target):
    given = scenario(label, links=LINE if label == "mesh" else None, **SMALL)
    result = on_actors(given.replace(fail=f"{target}@2"))
    assert faults(result) == [(target, "died", "restarted")]
    assert_true_to_its_beams(result)
    share = result.sum_rate_bps / orbitbf.solve(given).sum_rate_bps
    assert share >= (0.95 if label == "star" else 0.99)


def test_the_gain_over_mrt_is_that_of_the_survivors(on_actors):
    result = on_actors(scenario("mrt", fail="2@0", on_failure="drop", **SMALL))
    assert result.summary["mrt_sum_rate_bps"] == pytest.approx(judge.user_rates_bps(result).sum())


@pytest.mark.parametrize("label", ["ring", "star", "mesh"])
def test_the_rest_go_on_without_a_dropped_satellite(on_actors, label):
    result = on_actors(scenario(label, fail="0@2", on_failure="drop", **SMALL))
    assert faults(result) == [("sat-0", "died", "dropped")]
    assert (judge.power_share(result)[0] > 0).tolist() == [False, True, True, True]
    assert result.converged
    assert_true_to_its_beams(result)


@pytest.mark.parametrize("settings", [{}, {"analog_beams": "dft"}, {"slots": 2}], ids=str)
def test_peers_that_a_drop_cuts_apart_never_serve_one_user(on_actors, settings):
    world = {"users": 4, "array": "4x4", "subcarriers": 1, "power_dbm": 45} | settings
    result = on_actors(scenario("peer", links=LINE, fail="1@1", on_failure="drop", **world))
    sending = result.digital.any(axis=(0, 2))
    assert not (sending[0] & sending[2:].any(0)).any()
    assert not (result.schedule[0] & result.schedule[2:].any(0)).any()
    assert sending.any(0).all() or "slots" in settings  # Those schedule by price.
    assert "links-cut" in [warning.code for warning in result.summary["warnings"]]
    judge.assert_feasible(result)
    rates_bps = judge.user_rates_bps(result, True)
    assert result.slot_rate_bps[-1] == pytest.approx(rates_bps, abs=1e-3)
    if settings.get("analog_beams"):
        whole = solve("peer", links=LINE, **world).analog
        for index in (0, 2, 3):
            users = result.schedule[index]
            assert (result.analog[index, :, : users.sum()] == whole[index][:, users]).all()


def test_a_drop_that_splits_the_mesh_keeps_the_larger_part(on_actors):
    result = on_actors(scenario("mesh", links=LINE, fail="1@2", on_failure="drop", **SMALL))
    assert faults(result) == [("sat-1", "died", "dropped"), ("sat-0", "was cut off", "dropped")]
    assert_true_to_its_beams(result)


def test_a_satellite_that_one_slot_drops_stays_out_of_the_next(on_actors):
    result = on_actors(scenario("ring:exact", slots=3, fail="3@1", on_failure="drop"))
    assert len(result.summary["faults"]) == 1
    assert not result.digital[:, 3].any()
    assert result.sum_rate_bps < result.upper_bound_bps


def test_abort_names_the_satellite(on_actors):
    with pytest.raises(orbitbf.RunError, match=r"satellite 2 \(sat-2\) died in iteration 1"):
        on_actors(scenario(fail="2@1", on_failure="abort"))


def test_retries_are_bounded(on_actors):
    with pytest.raises(orbitbf.RunError, match="after 3 retries"):
        on_actors(scenario("ring", tol=0, fail="1@1,1@2,1@3,1@4"))


@pytest.mark.parametrize(
    ("label", "number", "cause"),
    [("ring", signal.SIGKILL, "died"), ("mesh", signal.SIGSTOP, "hung")],
)
def test_a_signal_from_outside(on_actors, label, number, cause):
    given = scenario(label, timeout=2, **SMALL)
    calm = on_actors(given)

    def disturb(iteration, _):
        if iteration == 1:
            os.kill(pid(calm, 2), number)

    result = on_actors(given, disturb)
    assert faults(result) == [("sat-2", cause, "restarted")]
    assert pid(result, 2) != pid(calm, 2)
    assert result.sum_rate_bps >= 0.99 * calm.sum_rate_bps
    assert_true_to_its_beams(result)


def test_a_compiled_call_that_holds_pythons_lock_has_hung_only_if_it_is_idle(on_actors):
    began = time.process_time()
    sum(range(10**7))
    terms = int(3 * 10**7 / (time.process_time() - began))  # About three seconds' worth.

    @orbitbf.precoder("silent")
    def silent(view, works=True):
        sum(range(terms)) if works else ctypes.PyDLL(None).sleep(60)
        return view.at_full_power(view.gram)

    given = scenario("silent", sats=1, timeout=0.5, on_failure="abort")
    assert faults(on_actors(given)) == []
    with pytest.raises(orbitbf.RunError, match="hung"):
        on_actors(given.replace(param={"works": False}))


@pytest.mark.parametrize("step", ["add_up", "alone"])
def test_peers_that_take_different_steps_are_told_the_rule(on_actors, step):
    @protocol.scheme("unequal", "peers")
    class Unequal(protocol.Leader):
        def gather(self):
            self.links.add_up(SendPart(), Hold)
            if 0 in self.links.served and step == "add_up":
                self.links.add_up(SendPart(), Hold)
            elif 0 in self.links.served:
                self.links.alone(SendPart())

    with pytest.raises(orbitbf.RunError, match="must call add_up and alone equally often"):
        on_actors(scenario("unequal", timeout=2, **SMALL))
    later = on_actors(scenario("peer", **SMALL))
    assert later.sum_rate_bps == pytest.approx(solve("peer", **SMALL).sum_rate_bps)


@pytest.mark.parametrize(("label", "policy"), [("peer", "drop"), ("ring:exact", "restart")])
def test_flux_limits_hold_on_actors_and_after_a_fault(on_actors, write, label, policy):
    sites = write("name,lat,lon,limit\nA,0.5,0.3,-140\n", "sites.csv")
    world = {"flux_mask": "itu", "protect": sites, "array": "8x8", "power_dbm": 65, "users": 6}
    calm = on_actors(scenario(label, **world))
    assert calm.sum_rate_bps == pytest.approx(solve(label, **world).sum_rate_bps, rel=1e-6)
    result = on_actors(scenario(label, **world, fail="1@2", on_failure=policy))
    limits = orbitbf.score(result, analog=result.analog, digital=result.digital).summary["limits"]
    assert len(faults(result)) == 1
    assert min(limits["mask_margin_db"], *limits["site_margin_db"]) > -1e-3
    assert 0.9 * result.upper_bound_bps < result.sum_rate_bps <= result.upper_bound_bps


@pytest.mark.parametrize(("label", "warns"), [("star", True), ("peer", False)])
def test_a_leader_on_a_whole_sky_says_that_its_routes_ignore_a_drop(on_actors, label, warns):
    sky = {"walker": "53:24/4/1@8000", "sats": "all", "users": 4, "processes": 3}
    result = on_actors(scenario(label, fail="1@1", on_failure="drop", **sky, **SMALL))
    assert ("dropped-relays" in [w.code for w in result.summary["warnings"]]) == warns
    assert faults(result)[0][2] == "dropped"
