import csv
import json
import math
import shutil
from pathlib import Path
from unittest.mock import patch

import pytest

import orbitbf
from orbitbf import InputError
from orbitbf.studies.sweeps import sweep
from orbitbf.studies.sweeps.axis import parse_axis
from processes import command, wait_for
from samples import CHICAGO, solve

SWEEP = "sweep power_dbm=40:44:2 --scheme ring,mrt --users 4 --backend inline --out s.csv"


def rows(path="s.csv"):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("link-loss=0:0.3:0.1", ("0.0", "0.1", "0.2", "0.3")),
        ("sats=8:2:-3,16", ("8", "5", "2", "16")),
        ("array=4,8x2", ("4x4", "8x2")),
        ("walker=53:24/6/1,70:36/6/1", ("53:24/6/1", "70:36/6/1")),
        ("center=42,-88;-30,10", ("42,-88", "-30,10")),
        ("subbands=1,none", ("1", None)),
    ],
)
def test_values(text, values):
    assert parse_axis(text).values == values


@pytest.mark.parametrize(
    "text", ["power_dbm", "power=1,2", "seed=1,2", "sats=1:9:0", "sats=9:1", "sats=2,"]
)
def test_bad_values(text):
    with pytest.raises(InputError, match=r"cannot sweep|a range must be"):
        parse_axis(text)


def test_each_row_is_the_run_of_its_point_scheme_and_drop(cli):
    assert cli(f"{SWEEP} --drops 2 --seed 10 --plot s.svg")[0] == 0
    assert len(rows()) == 3 * 2 * 2
    for row in rows():
        run = solve(row["scheme"], users=4, power_dbm=row["power_dbm"], seed=10 + int(row["drop"]))
        assert float(row["sum_rate_bps"]) == run.sum_rate_bps
    assert "Mbit/s" in Path("s.svg").read_text()


def test_an_interrupted_sweep_keeps_its_rows_and_computes_only_the_rest(cli):
    cli(f"{SWEEP} --drops 3")
    whole, calls, solve_batch = Path("s.csv").read_text(), [], sweep.solve_batch

    def interrupted_once(jobs):
        calls.append(jobs)
        if len(calls) == 5:
            raise KeyboardInterrupt
        return solve_batch(jobs)

    with patch.object(sweep, "solve_batch", interrupted_once):
        assert cli(f"{SWEEP} --drops 3 --overwrite")[0] == 130
        assert len(rows()) == 4 * 2
        assert cli(f"{SWEEP} --drops 3")[0] == 0
    assert len(calls) == 9 + 1
    assert Path("s.csv").read_text() == whole


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("--users 4", "--users 5"), "users is 4 there and 5 here"),
        (("power_dbm=", "sats="), "sweeps 'power_dbm', not sats"),
    ],
)
def test_a_file_of_other_settings_is_left_alone(cli, change, message):
    cli(f"{SWEEP} --drops 1")
    before = Path("s.csv").read_text()
    code, _, errors = cli(SWEEP.replace(*change))
    assert (code, Path("s.csv").read_text()) == (2, before)
    assert message in errors


def test_a_file_that_is_no_sweep_is_left_alone(cli, write):
    path = write("my,data\n1,2\n", "s.csv")
    assert "is not a sweep" in cli(SWEEP)[2]
    assert path.read_text() == "my,data\n1,2\n"


def test_format_1_resumes(cli):
    """This file is never written again."""
    stored = shutil.copy(Path(__file__).parents[1] / "data/format-1/sweep.csv", "s.csv")
    before = rows(stored)
    assert cli(f"{SWEEP} --drops 2")[0] == 0
    assert len(rows()) == 2 * len(before)
    assert [{k: row[k] for k in before[0]} for row in rows() if row["drop"] == "0"] == before


def test_a_setting_that_a_scheme_ran_without_is_marked_everywhere(cli):
    _, output, _ = cli(f"{SWEEP} --drops 1 --scheme central,ring --objective fair --plot s.svg")
    marks = {row["scheme"]: row["not_applied"] for row in rows()}
    assert marks == {"central": "", "ring": "objective"}
    for text in (output, Path("s.svg").read_text()):
        assert "objective does not apply to ring" in text


def test_drops_under_real_orbits_are_said_to_share_their_satellites(cli):
    _, output, _ = cli(f"{SWEEP} --drops 2 --walker 53:1584/72/17 --center 40,0")
    assert "every drop has the same satellites" in output
    assert "time_window_s" in output


def test_two_axes_killed_half_way_resume_to_the_rows_of_single_runs(cli):
    line = "sweep power_dbm=40,50 scheduler=nearest,cover --scheme mrt,star --users 6 --rf-chains 2"
    line += " --drops 6 --backend inline --out"
    with command(f"{line} killed.csv") as process:
        wait_for(process, "Drops 12/24")
        process.kill()
    assert 0 < len(rows("killed.csv")) < 48
    assert cli(f"{line} killed.csv")[0] == cli(f"{line} whole.csv")[0] == 0
    assert Path("killed.csv").read_text() == Path("whole.csv").read_text()
    assert list(rows("whole.csv")[0])[:3] == ["power_dbm", "scheduler", "scheme"]
    assert len(rows("whole.csv")) == 48
    for row in rows("whole.csv"):
        point = {name: row[name] for name in ("power_dbm", "scheduler", "seed")}
        run = solve(row["scheme"], users=6, rf_chains=2, **point)
        assert float(row["sum_rate_bps"]) == run.sum_rate_bps
        assert float(row["upper_bound_bps"]) == run.upper_bound_bps
        assert json.loads(row["user_rate_bps"]) == run.user_rate_bps.tolist()


INLINE = "--backend inline --out s.csv"
SMALL = f"--scheme mrt --drops 1 {INLINE}"


def test_a_swept_file_counts_by_its_content_and_is_never_an_output(cli, write):
    write("lat,lon\n42,-88\n41,-87\n", "a.csv")
    write("lat,lon\n42,-88\n", "b.csv")
    assert cli(f"sweep users_file=a.csv,b.csv {SMALL} --plot s.png")[0] == 0
    assert [len(json.loads(row["user_rate_bps"])) for row in rows()] == [2, 1]
    assert "input for users_file" in cli(f"sweep users_file=a.csv,b.csv {SMALL} --cdf b.csv")[2]
    write("lat,lon\n43,-88\n", "b.csv")
    assert "users_file is sha256" in cli(f"sweep users_file=a.csv,b.csv {SMALL}")[2]
    assert cli(f"sweep users_file=a.csv {SMALL}")[0] == 0


@pytest.mark.parametrize(
    "axes",
    [
        "center=42,-88;-30,10 certify=false,true",
        "subbands=2,none --subcarriers 4",
        "rf_chains=2,4 --array 2x2",
        "walker=53:1584/72/17,70:1584/72/1 time=2026-01-01,2026-01-02 --center 42,-88 --sats 1",
        "exchange=paper,exact --users 3 --scheme ring,mrt",
        "",
    ],
)
def test_every_kind_of_value_resumes(cli, axes):
    line = f"sweep --drops 1 {INLINE} {axes}" + " --scheme mrt" * ("--scheme" not in axes)
    code, output, _ = cli(line)
    assert code == 0
    assert cli(line) == (0, output, "")


def test_channel_files_are_swept_and_have_no_latency_in_seconds(cli):
    for sats in (2, 3):
        problem = orbitbf.Problem.from_scenario(orbitbf.Scenario(sats=sats, users=3, subbands=2))
        orbitbf.Problem(**vars(problem) | {"satellite_position_m": None}).save(f"{sats}.npz")
    line = f"sweep channel=2.npz,3.npz {INLINE} --scheme mrt,ring --drops 2"
    _, output, _ = cli(line)
    assert "same channels" in output
    assert "no interval" in output
    ring = orbitbf.solve(orbitbf.Problem.load("3.npz"), "ring", seed=1)
    assert float(rows()[-1]["sum_rate_bps"]) == ring.sum_rate_bps
    assert cli(line) == (0, output, "")
    assert "needs positions" in cli(f"{line} --metric latency_s")[2]


def test_old_rows_are_computed_again_only_for_a_value_that_they_lack(cli):
    shutil.copy(Path(__file__).parents[1] / "data/format-1/sweep.csv", "s.csv")
    before = rows()
    assert cli("plot s.csv")[0] == 0
    assert "no upper_bound_bps" in cli("plot s.csv --bound")[2]
    (warning,) = cli(f"{SWEEP} --drops 1")[2].splitlines()
    assert "rows from orbitbf 0.1.0 (which took the lowest subcarrier's gas loss" in warning
    _, output, errors = cli(f"{SWEEP} --drops 1 --bound")
    assert "computing 6 of its rows again" in errors
    assert "Upper bound" in output
    for old, new in zip(before, rows(), strict=True):
        # That file took the gas loss of the lowest subcarrier for the whole band.
        moved_db = 10 * math.log10(float(new["sum_rate_bps"]) / float(old["sum_rate_bps"]))
        assert -0.001 < moved_db <= 0
        assert float(new["upper_bound_bps"]) > float(new["sum_rate_bps"])


def test_a_window_gives_each_drop_its_instant_and_keeps_those_with_few_satellites(cli):
    sky = {"walker": "53:200/20/1", "center": CHICAGO, "users": 4}
    flags = " ".join(f"--{name} {value}" for name, value in sky.items())
    line = f"sweep sats=2 {flags} --time-window-s 6000 {INLINE} --scheme mrt --drops 24"
    code, output, _ = cli(line)
    counts = [int(row["satellites"]) for row in rows()]
    assert (code, len({row["instant"] for row in rows()}), set(counts)) == (0, 24, {0, 1, 2})
    assert f"{counts.count(1)} of 24 drops had fewer" in output
    assert f"{counts.count(0)} of 24 drops had no coverage" in output
    assert "same satellites" not in output
    for row, seen in zip(rows(), counts, strict=True):
        at = sky | {"time": row["instant"], "seed": row["seed"]}
        rate_bps = solve("mrt", sats=seen, **at).sum_rate_bps if seen else 0
        assert float(row["sum_rate_bps"]) == rate_bps
    assert cli(line) == (0, output, "")


@pytest.mark.parametrize(
    ("axis", "is_idle"),
    [
        ("position_error_m=0,1e4 --position-error-mode all", False),
        ("power_dbm=40,50 --position-error-mode all", True),
        ("position_error_mode=analog,all", True),
    ],
)
def test_only_a_setting_with_no_effect_at_any_point_earns_a_warning(cli, axis, is_idle):
    code, _, errors = cli(f"sweep {axis} {SMALL}")
    assert (code, "has no effect" in errors) == (0, is_idle)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sats=2,4 sats=8", "sats is swept twice"),
        ("sats=2,2.0", "sats = 2 stands twice"),
        ("sats=2,4 --sats 3", "set by a flag too"),
        ("scheduler=nearest,best", "must be one of nearest"),
        ("drops=1,2", "--drops N"),
        ("sats=1:200 users=1:200", "40000 points"),
        ("sats=2 --bound --metric iterations", "bound limits sum_rate_bps"),
        ("sats=2 --cdf s.csv", "cannot write s.csv twice"),
        ("sats=2 absent.toml", "cannot read absent.toml"),
        ("sats=2 many.toml", "drops is not a setting, but a flag of sweep, reproduce"),
    ],
)
def test_bad_input(cli, write, arguments, message):
    write("drops = 10", "many.toml")
    code, output, errors = cli(f"sweep {arguments} {SMALL}")
    assert (code, output, errors.count("\n")) == (2, "", 1)
    assert message in errors


def test_an_axis_of_slots_says_that_it_changes_the_scheduler_too(cli):
    line = "sweep slots=1,2 --scheme mrt --drops 1 --backend inline"
    assert "also means the price scheduler" in " ".join(cli(line)[1].split())
    assert "Note" not in cli(f"{line} --scheduler price")[1]


def test_an_axis_of_sats_may_hold_all_and_says_that_it_changes_the_model_too(cli):
    line = f"sweep sats=2,all --walker 53:96/8/1 --altitude-km 2000 --center {CHICAGO} {SMALL}"
    code, output, _ = cli(line)
    assert (code, {row["sats"] for row in rows()}) == (0, {"2", "all"})
    assert "also means asynchronous" in " ".join(output.split())
    assert cli(line) == (0, output, "")
    assert "Note" not in cli(f"{line} --overwrite --interference asynchronous")[1]
