"""A plug-in's imports, random numbers and prints. tests/cluster takes them to Ray."""

import csv
import json
import random
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import orbitbf
from orbitbf.plugins import guard
from orbitbf.plugins.code import fingerprint
from orbitbf.plugins.registry import find, load_plugin, temporary_declarations
from plugin_samples import AWKWARD, EXAMPLES, FAILING, precoder_file, write_all
from samples import QUICK, solve

MATCHED = "view.response[view.served].conj().T"


@pytest.fixture
def awkward(tmp_path):
    write_all(tmp_path, AWKWARD)
    return lambda name: load_plugin(tmp_path / name / "scheme.py")


@pytest.mark.parametrize(
    ("file", "name", "released_bps", "released_hash"),
    [
        ("leakage.py", "slnr", 23476205.358847972, "f38df6fcb476f796"),
        ("gossip.py", "gossip", 27696821.99019575, "956bb498c727c2ed"),
    ],
)
def test_the_examples_of_release_0_2_keep_their_rates_and_hashes(
    file, name, released_bps, released_hash
):
    """The figures are that release's. A hash holds bytecode, and these are Python 3.11's."""
    load_plugin(Path(__file__).parents[1] / "data" / "plugins-0.2" / file)
    result = solve(name, sats=4, subbands=2, max_iterations=5)
    assert result.sum_rate_bps == pytest.approx(released_bps, rel=1e-9)
    assert fingerprint(find(name)) == released_hash or sys.version_info >= (3, 12)


def test_a_module_beside_a_plugin_wins_over_the_import_path_and_stays_out_of_it(
    awkward, tmp_path, monkeypatch
):
    monkeypatch.syspath_prepend(tmp_path / "matched")
    path = list(sys.path)
    for name in ("path", "forcing"):
        awkward(name)
    assert solve("forcing").sum_rate_bps == pytest.approx(solve("zf").sum_rate_bps)
    assert (sys.path, "utils" in sys.modules) == (path, False)


def test_two_folders_cannot_declare_one_name_from_modules_of_one_name(tmp_path):
    texts = {"scheme.py": "import inner", "inner.py": precoder_file("mine", MATCHED)}
    load_plugin(write_all(tmp_path / "old", texts)[0])
    with pytest.raises(orbitbf.InputError, match="mine is taken by another plug-in"):
        load_plugin(write_all(tmp_path / "new", texts)[0])


def test_the_fingerprint_covers_late_imports_and_no_chance(awkward, tmp_path):
    def hash_of(name):
        with temporary_declarations():
            awkward(name)
            return fingerprint(find(name))

    before = hash_of("late")
    assert hash_of("late") == before
    (tmp_path / "late/utils/last.py").write_text("beams = None")
    assert hash_of("late") != before
    (tmp_path / "random/scheme.py").write_text(
        precoder_file("random", "DRAW(8) * RNG.random()", "DRAW = np.random.rand")
        + "RNG = np.random.default_rng()"
    )
    before = hash_of("random")
    np.random.rand()  # noqa: NPY002
    assert hash_of("random") == before


def test_draws_repeat_from_the_seed_and_differ_by_all_else(awkward):
    awkward("random")
    names, seen = find("random").code.__globals__, []
    draws = names["draws"]
    names["draws"] = lambda view: seen.append(draws(view)) or seen[-1]
    for seed in (0, 0, 1):
        solve("random", sats=2, slots=2, seed=seed)
    first, again, other = np.reshape(seen, (3, 4, -1))
    assert first.tolist() == again.tolist()
    assert len(np.unique([first, other])) == first.size + other.size


def test_the_callers_generators_are_left_as_they_were(awkward):
    def next_draws(between):
        np.random.seed(5)  # noqa: NPY002
        random.seed(5)
        np.random.randn(), random.gauss()  # noqa: NPY002
        between()
        return np.random.randn(2).tolist(), random.gauss(), random.random()  # noqa: NPY002

    assert next_draws(lambda: (awkward("random"), solve("random"))) == next_draws(lambda: None)
    assert np.random.default_rng().random() != np.random.default_rng().random()


def test_the_guards_own_time_is_not_counted_as_the_plugins(monkeypatch):
    clock = SimpleNamespace(now_s=0.0)

    @contextmanager
    def slow_marks(_):
        clock.now_s += 100
        yield
        clock.now_s += 100

    @orbitbf.precoder("mine")
    def mine(view):
        clock.now_s += 1
        return view.at_full_power(view.gram)

    monkeypatch.setattr(guard, "time", SimpleNamespace(process_time=lambda: clock.now_s))
    monkeypatch.setattr(guard, "_guarding_s", 0.0)
    monkeypatch.setattr(guard, "marked", slow_marks)
    assert [s["compute_s"] for s in solve("mine", sats=2).summary["satellites"]] == [1, 1]


def test_a_leader_may_keep_a_generator_of_its_own_as_random():
    @orbitbf.protocol.scheme("mine", "alone")
    class Mine(orbitbf.protocol.Leader):
        def gather(self):
            self.random = "own"
            assert self.random == "own"

    assert solve("mine").sum_rate_bps == pytest.approx(solve("mrt").sum_rate_bps, rel=1e-12)


def test_prints_go_to_standard_error_with_their_satellite(cli, write):
    top = "import sys\nprint('loading')"
    write(precoder_file("talk", MATCHED, top, "print('a\\nb', end=''); sys.stderr.flush()"), "p.py")
    code, output, errors = cli(f"run --plugin p.py --scheme talk --sats 2 --json {QUICK}")
    assert (code, json.loads(output)["scheme"]) == (0, "talk")
    assert [line for line in errors.splitlines() if line.startswith("[")] == [
        "[p.py] loading",
        *(f"[talk on satellite {s} (sat-{s})] {text}" for s in (0, 1) for text in "ab"),
    ]


def test_compiled_code_cannot_write_to_standard_output_either(write, capfd):
    load_plugin(write(precoder_file("talk", MATCHED, "import os", "os.write(1, b'!')"), "p.py"))
    solve("talk", sats=2)
    assert capfd.readouterr() == ("", "!!")


def test_compare_keeps_the_rows_of_the_schemes_that_finish(cli, write):
    write(FAILING, "p.py")
    code, output, errors = cli(f"compare --plugin p.py --scheme mrt,bad,zf --out c.csv {QUICK}")
    rows = csv.DictReader(Path("c.csv").read_text(encoding="utf-8-sig").splitlines())
    assert (code, [row["scheme"] for row in rows]) == (1, ["mrt", "zf"])
    assert "ZF" in output
    assert errors.splitlines()[-1].startswith("error: no row for bad: scheme bad failed on sat")


@pytest.mark.parametrize("command", ["run", "compare"])
def test_a_refused_setting_says_how_to_declare_it(cli, command):
    line = f"{command} {QUICK} --objective fair --plugin {EXAMPLES / 'gossip.py'} --scheme"
    assert "takes=['objective', 'solver', 'weights']" in cli(f"{line} gossip")[2]
    assert "takes=" not in cli(f"{line} mrt")[2]
