import sys
import threading
import traceback
from importlib import import_module
from pathlib import Path

import pytest

import orbitbf
from orbitbf.plugins.files import load_plugin
from plugin_samples import EXAMPLES, FAILING, MY_MRT
from samples import scenario, solve


@pytest.mark.parametrize(("file", "label"), [("leakage.py", "slnr"), ("gossip.py", "gossip")])
def test_the_examples_give_the_inline_result_on_actors(on_actors, file, label):
    load_plugin(EXAMPLES / file)
    given = scenario(label, max_iterations=3)
    ours, inline = on_actors(given), orbitbf.solve(given)
    assert ours.user_rate_bps == pytest.approx(inline.user_rate_bps, rel=1e-9)
    assert ours.summary["isl"] == inline.summary["isl"]
    assert len({satellite["pid"] for satellite in ours.summary["satellites"]}) == 4


def test_a_plugin_survives_a_fault(on_actors):
    load_plugin(EXAMPLES / "gossip.py")
    result = on_actors(scenario("gossip", fail="2@2", tol=0.01))
    assert [fault["action"] for fault in result.summary["faults"]] == ["restarted"]
    assert result.sum_rate_bps > 1.2 * result.summary["mrt_sum_rate_bps"]


def test_no_actor_or_task_needs_the_plugins_files(pool, on_actors, write, monkeypatch, cli):
    helper = write("def matched(g):\n    return g.conj().T\n", "lab_tools.py")
    module = write(
        "import lab_tools\n" + MY_MRT.replace("g.conj().T", "lab_tools.matched(g)"), "lab.py"
    )
    monkeypatch.syspath_prepend(module.parent)
    import_module("lab")
    helper.unlink()
    module.unlink()
    try:
        expected_bps = solve("mrt").sum_rate_bps
        assert on_actors(scenario("my-mrt")).sum_rate_bps == pytest.approx(expected_bps, rel=1e-9)
        assert f"{expected_bps / 1e6:.4g}" in cli("sweep sats=4 --scheme my-mrt --drops 1")[1]
    finally:
        del sys.modules["lab"], sys.modules["lab_tools"]


def test_an_exception_on_an_actor_shows_the_users_line_and_none_of_rays(on_actors, write):
    load_plugin(write(FAILING, "p.py"))
    with pytest.raises(
        orbitbf.RunError, match=r"bad failed on satellite 0 .*the user's line"
    ) as got:
        on_actors(scenario("bad"))
    assert str(Path("site-packages", "ray")) not in "".join(traceback.format_exception(got.value))
    assert on_actors(scenario("ring")).sum_rate_bps == pytest.approx(solve("ring").sum_rate_bps)


def test_code_that_cannot_travel_gets_one_line(on_actors):
    lock = threading.Lock()
    orbitbf.precoder("locked")(lambda view: lock)
    with pytest.raises(orbitbf.RunError, match=r"^cannot send .*cannot pickle.*lock[^\n]*$"):
        on_actors(scenario("locked"))
