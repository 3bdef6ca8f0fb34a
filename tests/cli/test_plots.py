import csv
import os
import shutil
from pathlib import Path
from unittest.mock import patch

import pytest
from PIL import Image

from processes import command
from samples import CHICAGO, as_3le, omm, solve

QUICK = "--backend inline --subbands 1 --scheme mrt"


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("run --users 3", "r.mat"),
        ("sweep sats=2,3 scheduler=cover,nearest --users 3 --drops 2", "s.csv"),
    ],
)
def test_a_saved_file_is_drawn_as_its_command_drew_it(cli, line, file):
    assert cli(f"{line} {QUICK} --out {file} --plot first.png")[0] == 0
    assert cli(f"plot {file}")[0] == 0
    assert Path(file).with_suffix(".png").read_bytes() == Path("first.png").read_bytes()


def test_a_released_result_is_drawn_as_eps_without_a_word(cli, caplog):
    shutil.copy(Path(__file__).parents[1] / "data/format-1/result.npz", "r.npz")
    assert cli("plot r.npz --out r.eps") == (0, "Wrote r.eps\n", "")
    assert "transparency" not in caplog.text
    assert "EPSF" in Path("r.eps").read_text("latin-1")[:30]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("b.csv", "scheme,solve_s_median\n", "draw the .json"),
        ("u.csv", "lat,lon\n1,2\n", "is not a sweep"),
        ("e.csv", "", "is empty"),
        ("t.json", "[]", "is not the JSON of `orbitbf bench`"),
        ("s.toml", "", "must be a result's"),
    ],
)
def test_other_files_are_refused(cli, write, name, text, message):
    code, _, errors = cli(f"plot {write(text, name)}")
    assert (code, errors.count("\n")) == (2, 1)
    assert message in errors


def test_the_cdfs_data_are_the_runs_rates(cli):
    assert cli(f"sweep {QUICK} --users 3 --drops 2 --cdf c.csv")[0] == 0
    rates = sorted(r for seed in (0, 1) for r in solve("mrt", users=3, seed=seed).user_rate_bps)
    rows = csv.DictReader(Path("c.csv").read_text().splitlines())
    points = [(float(row["user_rate_bps"]), float(row["cdf"])) for row in rows]
    assert points == [(rate, count / 6) for count, rate in enumerate(rates, 1)]


def test_a_pass_with_a_gap_is_a_gif_with_a_frame_for_each_step(cli, write):
    orbits = write(as_3le([omm(1), omm(2)]))
    sky = f"--orbits {orbits} --center {CHICAGO} --duration 600 --step 300"
    assert cli(f"track {sky} {QUICK} --plot p.gif")[0] == 0
    with Image.open("p.gif") as animation:
        assert animation.n_frames == 3


def test_a_name_is_drawn_whole_or_a_warning_names_it(cli, write):
    """Only matplotlib's second font has の, and no font has a character that is unassigned."""
    write(f"name,lat,lon\nuser-7,42,-88\nの,41,-88\nx\u0378,41,-87\n{'y' * 30},42,-87\n", "u.csv")
    code, _, errors = cli(f"run --users-file u.csv {QUICK} --plot r.svg")
    picture = Path("r.svg").read_text()
    assert code == 0
    assert "<!-- user-7 -->" in picture
    assert "can draw 'x\\u0378', so" in errors
    assert "y" * 30 in errors
    after = picture.partition("<!-- の -->")[2].partition("<!--")[0]
    assert "<use" in after
    assert "LastResort" not in after


def test_an_output_that_fails_in_a_library_does_not_cost_the_others(cli):
    with patch("orbitbf.results.solution.write_arrays", side_effect=OverflowError("too big")):
        code, _, errors = cli(f"run {QUICK} --out r.mat --trace t.json")
    assert code == 1
    assert "cannot write r.mat: OverflowError('too big')" in errors
    assert Path("t.json").exists()


@pytest.mark.parametrize(
    ("typed", "offer"), [("swe", "sweep"), ("sweep --dro", "--drops"), ("run --start p", "price")]
)
def test_the_shell_completes_commands_flags_and_choices(typed, offer):
    shell = {"_ORBITBF_COMPLETE": "complete_bash", "COMP_WORDS": f"orbitbf {typed}"}
    with command("", env=os.environ | shell | {"COMP_CWORD": str(len(typed.split()))}) as process:
        assert process.communicate()[0].split() == [offer]
