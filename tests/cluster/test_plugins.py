import runpy
import shutil
import sys
import threading
import traceback
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import orbitbf
import orbitbf_cluster
from orbitbf import protocol
from orbitbf.plugins.registry import load_plugin
from plugin_samples import (
    AWKWARD,
    DRAWING,
    EXAMPLES,
    FAILING,
    FROM_A_SCRIPT,
    LIKE_A_BUILT_IN,
    MY_MRT,
    precoder_file,
    write_all,
)
from samples import scenario, solve

LAYOUTS = {"an actor each": {}, "a killed actor": {"fail": "1@0"}, "packed": {"processes": 2}}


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


def test_each_task_starts_from_the_variables_as_they_were_sent(pool, write, capsys):
    counting = "CALLS.append(1); print(len(CALLS))"
    load_plugin(write(precoder_file("count", "view.gram", "CALLS = []", counting), "p.py"))
    orbitbf_cluster.sweep(scenario(), {"sats": [1]}, ["count"], drops=3, workers=1)
    assert [line[-1] for line in capsys.readouterr().err.splitlines()] == ["1"] * 3


def test_what_a_node_cannot_unpickle_is_not_taken_for_a_dead_process(on_actors):
    class OnlyHere:
        def __reduce__(self):
            return import_module, ("absent",)

    held = OnlyHere()
    orbitbf.precoder("needy")(lambda view: held)
    cause = r"^cannot unpickle the code of scheme needy .*absent.*install"
    with pytest.raises(orbitbf.RunError, match=cause):
        on_actors(scenario("needy"))
    with pytest.raises(orbitbf.RunError, match=cause):
        orbitbf_cluster.sweep(scenario(), {"sats": [2]}, ["needy"], drops=1)


def test_prints_come_back_from_actors_and_tasks_even_before_an_error(on_actors, write, capsys):
    class Tell(protocol.Message):
        def answer(self, satellite):
            print("near")
            return 1 / (1 - satellite.index)

    @protocol.scheme("loud", "star")
    class Loud(protocol.Leader):
        def gather(self):
            print("far")
            self.links.ask_all(Tell())

    with pytest.raises(orbitbf.RunError, match="ZeroDivisionError"):
        on_actors(scenario("loud", sats=2))
    marks = "in its leader's gather] far", *(f"on satellite {s} (sat-{s})] near" for s in (0, 1))
    assert capsys.readouterr() == ("", "".join(f"[loud {mark}\n" for mark in marks))
    load_plugin(write(precoder_file("talk", "view.gram", first="print('here')"), "p.py"))
    orbitbf_cluster.sweep(scenario(), {"sats": [1]}, ["talk"], drops=1)
    assert capsys.readouterr() == ("", "[talk on satellite 0 (sat-0)] here\n")


@pytest.fixture
def awkward(tmp_path):
    """All are loaded side by side. Then their files go, since a node may not have them."""
    folder = tmp_path / "plugins"
    for path in write_all(folder, AWKWARD):
        if path.name == "scheme.py":
            load_plugin(path)
    runpy.run_path(str(folder / "script.py"), run_name="__main__")
    shutil.rmtree(folder)
    return [*LIKE_A_BUILT_IN, *DRAWING, FROM_A_SCRIPT]


def test_awkward_plugins_give_one_rate_however_the_run_is_laid_out(awkward, on_actors):
    def rate_bps(run, name, **settings):
        return run(scenario(name, sats=3, seed=3, **settings)).sum_rate_bps

    inline = {name: rate_bps(orbitbf.solve, name) for name in awkward}
    for name, built_in in LIKE_A_BUILT_IN.items():
        assert inline[name] == pytest.approx(rate_bps(orbitbf.solve, built_in), rel=1e-9), name
    for layout, settings in LAYOUTS.items():
        rates = {name: rate_bps(on_actors, name, **settings) for name in awkward}
        assert rates == pytest.approx(inline, rel=1e-9), layout
    rows = orbitbf_cluster.sweep(scenario(seed=3), {"sats": [3]}, awkward, drops=1)
    assert dict(zip(rows.scheme, rows.sum_rate_bps, strict=True)) == pytest.approx(inline, rel=1e-9)


def test_stages_and_parameters_give_the_inline_result_on_actors(on_actors):
    load_plugin(EXAMPLES / "stages.py")
    orbitbf.analog("rough")(lambda view: np.exp(1j * view.random.random(view.steering.T.shape)))

    @orbitbf.precoder("weak")
    def weak(view, share=1.0):
        return share * view.at_full_power(view.response[view.served].conj().T)

    for label, settings in (
        ("weak", {"analog_beams": "rough", "param": {"share": 0.5}, "fail": "1@0"}),
        ("ring:exact", {"analog_beams": "quantised", "scheduler": "worth", "param": {"bits": 1}}),
    ):
        given = scenario(label, sats=3, slots=2)
        inline = orbitbf.solve(given, **settings | {"fail": ()})
        assert on_actors(given.replace(**settings)).user_rate_bps == pytest.approx(
            inline.user_rate_bps, rel=1e-9
        )


def test_a_sweep_over_a_parameter_draws_its_figure_on_ray(pool, cli):
    line = f"sweep param.bits=1,3 --plugin {EXAMPLES / 'stages.py'} --scheduler worth --slots 2"
    line += " --analog-beams coarse --scheme mrt --drops 1"
    assert cli(f"{line} --out ray.csv --plot bits.svg")[0] == 0
    assert "Bits" in Path("bits.svg").read_text()
    assert cli(f"{line} --out inline.csv --backend inline")[0] == 0
    rates = [list(pd.read_csv(name).sum_rate_bps) for name in ("ray.csv", "inline.csv")]
    assert rates[0] == pytest.approx(rates[1], rel=1e-9)
    assert rates[0][0] < rates[0][1]
