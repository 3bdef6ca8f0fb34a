import csv
import errno
import json
import os
import subprocess
import sys
from pathlib import Path
from unittest.mock import patch

import pytest

import orbitbf
from processes import command
from samples import CHICAGO, QUICK, as_3le, omm, solve


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run --sats 0", "sats = '0': must be a whole number from 1 to 100000"),
        ("run --array 2x2", "rf_chains = 8: must be at most the number of antennas, 4"),
        ("run --power-dbm nan", "power_dbm = 'nan': must be a number from -50 to 120"),
        ("run --topology rign", "must be one of central, ring, star"),
        ("run --satz 4", "--sats"),
        ("run absent.toml", "cannot read absent.toml"),
        ("run --out absent/run.npz", "the folder absent does not exist"),
        ("run --plot run.gif", "must end in .png or .pdf or .svg"),
        ("run --fail 9@1", "there is no satellite '9'"),
        ("run --weights 1,2", "must have one per user, 16"),
        ("run --users 50000", "GB of memory"),
        ("compare --scheme ring,ring", "twice"),
        ("bench --sats 4,x", "sats = 'x'"),
        ("sweep sats=0:4", "sats = '0'"),
        ("reproduce --out figures --figure 3", "from 4 to 12"),
        ("track", "give orbits or walker"),
        (f"track --walker 53:4/2/1 --center {CHICAGO} --step 0", "step = 0"),
    ],
)
def test_bad_input_is_one_line_with_exit_2_before_ray_starts(cli, line, message):
    with patch("orbitbf_cluster.backend.open_backend", side_effect=AssertionError):
        code, output, errors = cli(line)
    assert (code, output, errors.count("\n")) == (2, "", 1)
    assert message in errors


def test_help_loads_no_heavy_library():
    script = "import sys, orbitbf_cli.main as m; m.invoke(['--help']); print(*sys.modules)"
    words = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "reproduce" in words
    assert not {"numpy", "ray", "cvxpy", "itur", "matplotlib", "pydantic"} & set(words)


def test_the_summary_fits_the_screen_and_the_files_hold_the_run(cli, write):
    write('sats = 6\ntopology = "ring"\n', "s.toml")
    code, output, errors = cli(
        f"run s.toml --sats 3 {QUICK} --out r.mat --plot r.png --trace t.json"
    )
    expected = solve("ring", sats=3)
    assert code == 0
    assert max(map(len, output.splitlines())) <= 80
    assert f"{expected.sum_rate_bps / 1e6:.4g} Mbit/s" in output
    assert "Iteration 1" in errors
    assert (orbitbf.load("r.mat").digital == expected.digital).all()
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")
    events = json.loads(Path("t.json").read_text())["traceEvents"]
    lanes = [event["args"]["name"] for event in events if event["ph"] == "M"]
    assert lanes == ["coordinator", "sat-0", "sat-1", "sat-2"]
    relay = sorted((e["ts"], e["tid"]) for e in events if e["name"] == "Improve")
    assert [lane for _, lane in relay] == [1, 2, 3] * expected.iterations


def test_compare_runs_the_papers_eight_on_one_drop(cli):
    code, output, _ = cli(f"compare {QUICK} --seed 3 --json --plot c.svg")
    summaries = json.loads(output)
    assert (code, len(summaries)) == (0, 8)
    for summary in summaries:
        assert summary["sum_rate_bps"] == solve(summary["scheme"], seed=3).sum_rate_bps


def test_a_full_disk_still_prints_the_summary(cli, write):
    old = write("precious", "r.npz")
    with patch("os.fsync", side_effect=OSError(errno.ENOSPC, "No space left on device")):
        code, output, errors = cli(f"run {QUICK} --out r.npz")
    assert (code, old.read_text()) == (1, "precious")
    assert "Sum rate" in output
    assert errors.endswith("error: cannot write r.npz: No space left on device\n")


def test_names_stay_text_in_the_terminal_in_plots_and_in_csv(cli, write):
    write(as_3le([omm(1, OBJECT_NAME="=1+1 [DTC] $\\x$")]), "o.tle")
    write("name,lat,lon\nnear,41.9,-87.6\n[red]$\\y$\x1b[2J,43,-87\n", "u.csv")
    sky = f"--orbits o.tle --users-file u.csv --center {CHICAGO} --sats 1 --rf-chains 1 {QUICK}"
    _, output, _ = cli(f"run {sky} --plot r.svg")
    assert "[red]$\\y$" in output
    assert "\x1b" not in output
    assert "[red]$\\y$" in Path("r.svg").read_text()
    assert cli(f"track {sky} --duration 10 --out t.csv --plot t.pdf")[0] == 0
    row = next(csv.DictReader(Path("t.csv").read_text().splitlines()))
    assert row["names"] == "'=1+1 [DTC] $\\x$"


def test_a_terminal_that_knows_only_ascii_still_gets_the_summary():
    with command(
        f"run --scheme mrt-s3 {QUICK}", env=os.environ | {"PYTHONIOENCODING": "ascii"}
    ) as run:
        assert run.communicate()[0].startswith("MRT-S?: 4 satellites")


def test_reproduce_marks_the_fitted_number_on_each_figure(cli):
    line = "reproduce --out f --figure 4 --figure 7 --drops 1 --format svg --backend inline"
    assert cli(line)[0] == 0
    for name in ("figure_4.svg", "figure_7.svg", "deviations.md"):
        assert "fitted: extra_loss_db = 1.6" in Path("f", name).read_text()
    assert len(Path("f/points.csv").read_text().splitlines()) == 1 + 33 + 30


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        ("--rf-chains 4", "try --scheduler cover"),
        ("--sats 1", "no RF chain is spare"),
        ("--sats all --walker 53:1584/72/17 --users 3000 --scheme mrt", "--slots serves all"),
    ],
)
def test_the_cover_scheduler_is_offered_only_if_it_can_help(cli, flags, remedy):
    _, output, _ = cli(f"run {flags} {QUICK}")
    assert remedy in " ".join(output.split())


@pytest.mark.parametrize(
    ("flags", "warning"),
    [
        ("--sats 2 --sats=3", "--sats is given as 2 and as 3"),
        ("--topology zf --scheme mrt", "--scheme is given as zf and as mrt"),
        ("--ergodic --no-ergodic", "--ergodic is given as --ergodic and as --no-ergodic"),
        ("--param a=1 --param b=2 --param a=3", "--param a is given as 1 and as 3"),
        pytest.param("--sats 2 --sats 2 --fail 1@1 --fail 2@1", None, id="alike or repeatable"),
    ],
)
def test_a_flag_with_two_values_earns_a_warning(cli, flags, warning):
    _, _, errors = cli(f"run {flags} --subbands 1 --backend inline")
    said = [line for line in errors.splitlines() if "is given as" in line]
    assert said == [f"warning: {warning}; only the last counts"] * bool(warning)
