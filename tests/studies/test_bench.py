import csv
import json
import shutil
from math import dist
from pathlib import Path
from unittest.mock import patch

import pytest

from orbitbf import Scenario
from orbitbf import solve as solve_inline
from orbitbf.execution import execute
from orbitbf.planning.prepare import prepare
from orbitbf.runtime.pool import InlinePool
from orbitbf.studies.bench.report import read_report, report
from orbitbf.studies.bench.timing import Times, Watched
from samples import scenario, solve


def test_medians_ranges_and_exponents():
    def sample(sats, noise):
        context = {"scheme": "ring", "solver": "native", "users": 16, "subbands": 1, "cores": 4}
        state = {"sats": sats, "actors": sats + 1, "converged": True, "faults": 0}
        return context | state | {"measures": {"solve_s": noise * sats**3}}

    samples = [sample(sats, noise) for noise in (1, 9, 2) for sats in (2, 4, 8)]
    made = report(Scenario(), samples, [], 0)
    assert made["points"][0]["solve_s"] == {"median": 16, "min": 8, "max": 72}
    assert made["exponents"][0]["solve_s"] == pytest.approx(3)
    assert "derived" in made["notes"][0]
    assert "up to 9 share 4" in made["notes"][1]


def test_the_command_interleaves_and_writes_quality_beside_speed(cli):
    code, output, _ = cli(
        "bench --sats 2,3 --topology central,star:exact --repeats 2 --subbands 1 --backend inline "
        "--out b.csv --out b.json --plot b.pdf"
    )
    stored = json.loads(Path("b.json").read_text())
    rows = list(csv.DictReader(Path("b.csv").read_text().splitlines()))
    assert (code, len(rows)) == (0, 4)
    assert "(derived)" in output
    assert [sample["repeat"] for sample in stored["samples"]] == [0] * 4 + [1] * 4
    assert stored["machines"][0]["versions"]["numpy"] == rows[0]["numpy"]
    for row in rows:
        expected = solve(row["scheme"], sats=row["sats"]).sum_rate_bps
        assert float(row["sum_rate_bps_median"]) == expected
    assert Path("b.pdf").read_bytes().startswith(b"%PDF")


def test_a_setting_that_a_scheme_ran_without_is_marked_in_new_and_released_files(cli):
    """The released file is never written again."""
    shutil.copy(Path(__file__).parents[1] / "data/format-1/bench.json", "old.json")
    line = "bench --sats 2 --scheme ring,mrt --link-loss 0.1 --subbands 1 --repeats 1"
    assert cli(f"{line} --backend inline --out new.json --out new.csv")[0] == 0
    note = "Note: link_loss does not apply to mrt."
    assert note in Path("new.csv").read_text()
    for name in ("old.json", "new.json"):
        assert read_report(Path(name), "")["not_applied"] == [note]
    assert cli("plot old.json --out old.svg")[0] == 0
    assert note in Path("old.svg").read_text()


@pytest.mark.parametrize("label", ["central-fast", "ring", "star:exact", "mesh"])
def test_the_watched_rates_are_those_of_runs_that_end_there(label):
    given = scenario(label, sats=6, tol=0, max_iterations=3)
    expected = [solve(label, sats=6, tol=0, max_iterations=n).sum_rate_bps for n in (1, 2, 3)]
    rates = Watched.of(prepare(given)).rates_bps
    assert rates == pytest.approx([solve("mrt", sats=6).sum_rate_bps, *expected], rel=1e-9)


def test_time_to_target_has_every_link_on_the_way_and_is_null_if_never(cli):
    line = "bench --sats 8 --scheme central,star,star:exact,mrt --subbands 1 --backend inline"
    with patch("orbitbf.results.accounting._computing_s", return_value=0):
        code, output, _ = cli(
            f"{line} --repeats 2 --target 0.99 --out b.json --out b.csv --plot b.png"
        )
    points = {p["scheme"]: p for p in json.loads(Path("b.json").read_text())["points"]}
    assert (code, output.count("never")) == (0, 2 * 3)
    assert points["star"]["time_to_target_s"] is points["mrt"]["time_to_target_s"] is None
    level_bps = 0.99 * max(point["sum_rate_bps"]["median"] for point in points.values())
    for label in ("central", "star:exact"):
        rounds = int(points[label]["iterations_to_target"]["median"])
        short, enough = (solve(label, sats=8, max_iterations=n) for n in (rounds - 1, rounds))
        assert short.sum_rate_bps < level_bps <= enough.sum_rate_bps
        isl = enough.summary["isl"]
        # The beams are there once the closing has gone out: nobody waits for its empty reply.
        closing_s = (isl["closing"]["latency_s"] + 8 * isl["closing"]["bytes_total"] / 7e10) / 2
        links_s = isl["latency_s"] + isl["gathering"]["latency_s"] + closing_s
        assert points[label]["time_to_target_s"]["median"] == pytest.approx(links_s)
    rows = list(csv.DictReader(Path("b.csv").read_text().splitlines()))
    assert [bool(row["time_to_target_s_median"]) for row in rows] == [True, False, True, False]


@pytest.mark.parametrize(
    "flags",
    [
        "--target 99",
        "--target 0",
        "--target nan",
        "--target 1 --slots 2",
        "--target 1 --scheme mesh --objective fair",
    ],
)
def test_a_target_that_makes_no_sense_is_refused(cli, flags):
    code, _, errors = cli(f"bench --sats 2 --subbands 1 {flags}")
    assert (code, "target" in errors) == (2, True)


@pytest.mark.parametrize(
    ("label", "start", "trips"),
    [
        ("central", "price", [2, 2, 2]),  # The channels and the beams. Nobody waits to be asked.
        ("central", "mrt", [0, 2, 2]),  # The satellites have that start already.
        ("star:exact", "mrt", [0, 4, 6]),
        ("star:exact", "price", [2, 6, 8]),  # The start needs no closing.
        ("mesh", "price", [2, 6, 8]),
        ("ring:exact", "mrt", [1, 3, 5]),  # The token need not come back.
        ("peer", "mrt", [0, 2, 4]),  # Nor need the last sums be added.
    ],
)
def test_a_race_charges_only_the_trips_that_the_beams_need(label, start, trips):
    job = prepare(scenario(label, sats=2, start=start, tol=0, max_iterations=2, isl_gbps=1e6))
    with InlinePool() as pool, patch("orbitbf.results.accounting._computing_s", return_value=0):
        times = Times.of(execute(job, pool).run, job.fleet, Watched.of(job).needs_closing)
    trip_s = dist(*job.fleet.position_m) / 299_792_458
    assert times.derived_s == pytest.approx([count * trip_s for count in trips])


@pytest.mark.parametrize(
    "flags", ["--sats 2 --scheme mrt,peer", "--sats all --walker 53:6/2/1 --altitude-km 9000"]
)
def test_the_report_holds_the_settings_that_the_runs_had(cli, flags):
    line = f"bench {flags} --users 3 --subbands 1 --repeats 1 --backend inline --json"
    made = json.loads(cli(line)[1])
    assert made["scenario"]["interference"] == "asynchronous"
    last = made["points"][-1]
    again = solve_inline(Scenario(**{"sats": 2, "users": 3} | made["scenario"]), last["scheme"])
    assert again.sum_rate_bps == pytest.approx(last["sum_rate_bps"]["median"])


def test_the_whole_sky_is_no_size_among_others(cli):
    code, _, error = cli("bench --sats 2,all --walker 53:6/2/1 --center 0,0 --scheme mrt")
    assert (code, "by itself" in error) == (2, True)
