"""Several Walker shells, each at its own altitude."""

import json
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import KDTree

import orbitbf
from orbitbf import InputError, Scenario
from orbitbf.model.crosslinks import parts
from orbitbf.planning.link_budget import link_budget
from orbitbf.planning.prepare import prepare
from orbitbf.planning.world import world_of

LOW, HIGH = "53:96/8/1@2000", "70:60/6/1@2400"
SKY = Scenario(walker=[LOW, HIGH], sats="all", users=20, array="4x4", backend="inline")


def satellites_of(scenario, later_s=0):
    world = world_of(scenario)
    return world.overhead(world.time + timedelta(seconds=later_s))[0]


@pytest.mark.parametrize(
    "walker", ["53:96/8/1", ["53:96/8/1"], (53, 96, 8, 1), ["53", "96", "8", "1"], [[53, 96, 8, 1]]]
)
def test_one_plain_pattern_is_four_named_numbers(walker):
    scenario = Scenario(walker=walker)
    assert (scenario.walker, scenario.walker.planes) == ((53, 96, 8, 1), 8)
    assert scenario.model_dump(mode="json")["walker"] == [53, 96, 8, 1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("mode", ["json", "python"])
@pytest.mark.parametrize("walker", [LOW, f"{LOW}, 97.6:12/4/0", "53:96/8/1"])
def test_shells_survive_being_stored(walker, mode):
    scenario = Scenario(walker=walker)
    assert Scenario(walker=scenario.model_dump(mode=mode)["walker"]) == scenario
    assert hash(scenario.replace()) == hash(scenario)


@pytest.mark.parametrize(
    "walker",
    [
        *("53:96/8/1@", "53:96/8/1@55", "53:96/8/1@nan", "53:96/8/1/550", "53:96/8@550", ""),
        *(f"{LOW}@600", f"{LOW},", [], 5, [LOW, "53:100/7/1"], ["53:60000/6/1"] * 2),
    ],
)
def test_a_bad_shell_is_refused(walker):
    with pytest.raises(InputError, match=r"^walker = .* must be INCLINATION"):
        Scenario(walker=walker)


def test_each_shell_has_its_altitude_and_inclination_and_the_first_is_as_it_is_alone():
    both = satellites_of(SKY.replace(walker=[LOW, "70:60/6/1"], altitude_km=2400))
    alone = satellites_of(SKY.replace(walker="53:96/8/1", altitude_km=2000))
    assert np.array_equal(both.position_m[:96], alone.position_m)
    radius_m = np.linalg.norm(both.position_m, axis=1)
    assert radius_m / 1e3 - 6378 == pytest.approx([2000] * 96 + [2400] * 60, abs=15)
    assert np.degrees(np.arcsin(both.position_m[:, 2] / radius_m)).max() == pytest.approx(70, abs=1)
    assert (both.keys, len(set(both.names))) == (list(range(156)), 156)
    later = satellites_of(SKY.replace(center="40,10", sats=3), 3000)
    assert later.names == [both.names[key] for key in later.keys]


def test_an_altitude_that_no_shell_takes_is_refused_and_a_link_budget_says_which_it_takes():
    with pytest.raises(InputError, match=r"altitude_km = 600\.0 needs .* an altitude after @"):
        prepare(SKY, altitude_km=600)
    assert "walker is not used: the satellite is 500 km up" in link_budget(SKY, 30)["warnings"]


def test_a_grid_stays_within_each_shell_and_the_nearest_join_them():
    grid = prepare(SKY, link_pattern="grid").fleet.graph
    assert parts(grid) == [list(range(96)), list(range(96, 156))]
    for shell, rows in (LOW, slice(96)), (HIGH, slice(96, None)):
        alone = prepare(SKY, walker=shell, link_pattern="grid").fleet.graph
        assert np.array_equal(grid.toarray()[rows, rows], alone.toarray())
    assert len(parts(prepare(SKY).fleet.graph)) == 1


def test_the_flag_repeats_and_its_result_is_scored_again(cli):
    flags = f"--walker {LOW} --walker {HIGH} --walker {LOW} --sats all --users 20 --array 4x4"
    _, output, errors = cli(f"run {flags} --max-iterations 2 --backend inline --json --out a.npz")
    run, scored = json.loads(output), json.loads(cli("score a.npz --power-dbm 50 --json")[1])
    assert "--walker" not in errors
    assert run["scenario"]["walker"] == [LOW, HIGH]
    assert scored["sum_rate_bps"] == pytest.approx(run["sum_rate_bps"])


def test_shells_are_a_sweep_axis(tmp_path):
    axes = {"walker": f"{LOW};{LOW},{HIGH}"}
    for _ in range(2):  # The second time, it is read from its file.
        table = orbitbf.sweep(SKY, axes, ["mrt"], drops=1, out=tmp_path / "sweep.csv")
        assert list(table["satellites"]) == [96, 156]


@pytest.mark.parametrize(("name", "count"), [("starlink", 4408), ("kuiper", 3236)])
def test_the_filed_constellations_have_no_two_satellites_at_one_spot(name, count):
    scenario = Scenario.from_file(Path(__file__).parents[2] / f"examples/{name}.toml")
    position_m = satellites_of(scenario).position_m
    assert len(position_m) == count
    assert not KDTree(position_m).query_pairs(5e3)
