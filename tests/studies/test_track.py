import csv

import numpy as np
import pytest

import orbitbf
from orbitbf import InputError
from orbitbf.runtime.pool import InlinePool
from orbitbf.studies.pass_log import PassLog
from orbitbf.studies.track import Pass
from samples import CHICAGO, EPOCH, as_3le, omm, scenario, solve

SHELL = {"walker": "53:1584/72/17", "center": CHICAGO, "altitude_km": 550}


def follow(given, duration_s, step_s, warm=True):
    with InlinePool() as pool:
        return [step.row() for step in Pass(given, duration_s, step_s, warm).steps(pool)]


def test_a_cold_step_is_a_run_at_that_time_and_handovers_are_the_newcomers():
    first, *_, before, last = follow(scenario("central", **SHELL), 180, 90, warm=False)
    alone = solve("central", time=last["time"], **SHELL)
    assert last["sum_rate_bps"] == pytest.approx(alone.sum_rate_bps, rel=1e-4)
    newcomers = set(last["names"].split("; ")) - set(before["names"].split("; "))
    assert (first["handovers"], last["handovers"]) == (0, len(newcomers))
    assert newcomers


def test_warm_starts_take_fewer_iterations_for_the_same_rate():
    warm, cold = (follow(scenario("ring:exact", **SHELL), 100, 5, w)[1:] for w in (True, False))

    def mean(rows, column):
        return np.mean([row[column] for row in rows])

    assert mean(warm, "iterations") < 0.7 * mean(cold, "iterations")
    assert mean(warm, "sum_rate_bps") > 0.99 * mean(cold, "sum_rate_bps")


def test_a_pass_with_a_time_window_starts_where_the_run_of_that_seed_is_and_says_so():
    window = {"time_window_s": 6000, "seed": 3, **SHELL}
    first, second = follow(scenario("mrt", **window), 10, 10)
    alone = solve("mrt", **window)
    assert first["time"] == alone.summary["scenario"]["time"]
    assert first["sum_rate_bps"] == pytest.approx(alone.sum_rate_bps)
    assert second["sum_rate_bps"] == pytest.approx(
        solve("mrt", time=second["time"], seed=3, **SHELL).sum_rate_bps
    )
    assert "draws the start" in Pass(scenario("mrt", **window), 0, 1, True).warnings[0]


def test_a_pass_warns_of_cold_with_a_closed_form():
    assert "cold has no effect" in Pass(scenario("mrt", **SHELL), 0, 1, False).warnings[0]
    assert Pass(scenario("ring", **SHELL), 0, 1, False).warnings == []


def test_a_gap_in_coverage_is_a_row_with_rate_0(write):
    orbits = write(as_3le([omm(1), omm(2)]))
    rows = follow(scenario(orbits=orbits, center=CHICAGO, time=EPOCH), 600, 300)
    assert [(row["satellites"], row["sum_rate_bps"] > 0) for row in rows] == [
        (2, True),
        (0, False),
        (0, False),
    ]


def test_a_cold_pass_is_single_runs_at_the_same_times():
    world = scenario("ring", walker="53:1584/72/17", center=CHICAGO, sats=5)
    with InlinePool() as pool:
        steps = list(Pass(world, 120, 60, warm=False).steps(pool))
    assert steps[-1].joined
    for step in steps:
        single = orbitbf.solve(world, time=step.time).summary
        for name in ("user_rate_bps", "isl", "trace"):
            assert step.summary[name] == single[name]


@pytest.mark.parametrize("hold", ["frozen", "steered"])
def test_a_held_step_is_the_last_design_scored_later_and_handovers_wait(hold):
    world = scenario("ring", **SHELL)
    with InlinePool() as pool:
        rows = [step.row() for step in Pass(world, 150, 30, False, 90, hold).steps(pool)]
    fresh = follow(world, 150, 30, warm=False)
    assert [row["age_s"] for row in rows] == [0, 30, 60] * 2
    assert fresh[2]["names"] != rows[2]["names"] == rows[0]["names"]
    assert [bool(row["handovers"]) for row in rows] == [False] * 3 + [True, False, False]
    for row in rows:
        if not row["age_s"]:
            design = orbitbf.solve(world, time=row["time"])
            isl, beams = design.summary["isl"], {"analog": design.analog, "digital": design.digital}
            sent = sum(phase["bytes_total"] for phase in (isl, isl["gathering"], isl["closing"]))
        scored = orbitbf.score(design, **beams, time=row["time"], hold=hold)
        assert row["sum_rate_bps"] == pytest.approx(scored.sum_rate_bps, rel=1e-9)
        assert row["signalling_bytes"] == (0 if row["age_s"] else sent)


def test_holding_does_not_change_the_warm_designs():
    world = scenario("ring:exact", **SHELL)
    with InlinePool() as pool:
        rows = [step.row() for step in Pass(world, 40, 10, True, 20).steps(pool)]
    assert rows[::2] == follow(world, 40, 20)


def test_the_summary_of_a_pass_follows_from_its_rows(cli, tmp_path):
    flags = f"--walker 53:1584/72/17 --center {CHICAGO} --backend inline --duration 130"
    out = tmp_path / "pass.csv"
    code, output, _ = cli(f"track {flags} --redesign 40 --out {out} --plot {tmp_path}/pass.png")
    rows = list(csv.DictReader(out.read_text().splitlines()))
    rate, sent, joined = (
        np.array([float(row[name]) for row in rows])
        for name in ("sum_rate_bps", "signalling_bytes", "handovers")
    )
    assert code == 0
    assert f"{rate.sum() / rate[::4].repeat(4)[:14].sum():.1%} of the fresh designs'" in output
    assert f"{sent.sum() / 160e3:#.3g} kB/s" in output
    assert f"joined, {joined.sum() / 2:#.3g} a minute" in output
    assert "not measured" in cli(f"track {flags} --step 65")[1]


def test_a_log_keeps_only_the_top_views_that_an_animation_shows():
    bare, animated = PassLog(1), PassLog(1, frame_every=2)
    with InlinePool() as pool:
        for step in Pass(scenario("mrt", **SHELL), 4, 1, True).steps(pool):
            bare.add(step)
            animated.add(step)
    assert (list(bare.frames), list(animated.frames)) == ([], [0, 2, 4])


def test_a_design_that_the_links_cannot_finish_in_time_earns_a_warning():
    for redesign_s, is_late in ((0.01, True), (10, False)):
        study = Pass(scenario("ring", **SHELL), 0, 0.01, True, redesign_s)
        with InlinePool() as pool:
            (step,) = study.steps(pool)
        assert 0.01 < step.signalling("latency_s") < 10
        assert any("in link latency" in warning for warning in study.warnings) == is_late


def test_the_time_between_designs_is_checked():
    world = scenario(**SHELL)
    for redesign_s in (0, -10, 5, 25, np.nan, np.inf):
        with pytest.raises(InputError, match="must be a multiple of step"):
            Pass(world, 60, 10, True, redesign_s)
    assert Pass(world, 1, 0.1, True, 0.3).warnings == []
    assert "hold has no effect" in Pass(world, 60, 10, True, hold="frozen").warnings[0]
    with pytest.raises(InputError, match="slots make several"):
        Pass(world.replace(slots=2), 60, 10, True, 20)
