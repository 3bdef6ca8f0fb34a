import csv
import json
from pathlib import Path

import pytest

from orbitbf import Scenario
from orbitbf.studies.bench import report
from samples import solve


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
