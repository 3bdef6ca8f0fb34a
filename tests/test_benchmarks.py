"""Every script in benchmarks/ runs to its end, at the tiny size that measuring.py sets."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from samples import CHICAGO, EPOCH, as_3le, omm

ROOT = Path(__file__).parents[1]
HELPERS = ("measuring.py", "idle_ray.py")  # Other scripts run these.
# A script that is not listed runs once, with no arguments.
ARGUMENTS = {
    "constellation.py": [
        "growth places.csv orbits.tle",
        "quality",
        "hard_cases",
        "fairness places.csv",
        "hops places.csv",
        "peer_against_centre",
    ],
    "cooperation.py": ["country figure.svg", "doubts", "shell"],
    "engine.py": [
        "same ROOT",
        "speed ROOT places.csv orbits.tle",
        "processes places.csv orbits.tle",
    ],
    "flux.py": ["area", "shell", "figure flux.svg"],
    "moving.py": ["shares", "pass", "figure moving.svg"],
    "race.py": ["coherent race.svg", "asynchronous"],
    "real_pass.py": ["pass.toml"],
}


def cases():
    for script in sorted(ROOT.glob("benchmarks/*.py")):
        on_ray = "open_backend" in script.read_text(encoding="utf-8")
        marks = [pytest.mark.xdist_group("ray")] * on_ray
        for line in [] if script.name in HELPERS else ARGUMENTS.get(script.name, [""]):
            yield pytest.param(script, line, marks=marks, id=f"{script.name} {line}".strip())


@pytest.mark.parametrize(("script", "line"), list(cases()))
def test_a_script_runs_and_prints_figures(script, line, write, tmp_path):
    source = script.read_text(encoding="utf-8")
    assert re.search(r"\b(sized|shrunk)\(", source), "give it a tiny size, by measuring.py"
    write(f"lat,lon\n{CHICAGO}\n41,-87\n42.5,-88.5\n", "places.csv")
    write(as_3le([omm(number) for number in range(1, 7)]), "orbits.tle")
    write(f'orbits = "orbits.tle"\ncenter = "{CHICAGO}"\ntime = "{EPOCH}Z"\n', "pass.toml")
    words = [str(ROOT) if word == "ROOT" else word for word in line.split()]
    done = subprocess.run(
        [sys.executable, script, *words],
        cwd=tmp_path,
        env=os.environ | {"ORBITBF_TINY": "1", "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
        timeout=120,
    )
    assert done.returncode == 0, done.stderr
    assert re.search(r"\d", done.stdout.strip().splitlines()[-1])
