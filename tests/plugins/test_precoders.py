import importlib
import json
import re
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array

import judge
import orbitbf
from orbitbf.plugins.code import fingerprint as hash_of
from orbitbf.plugins.registry import find
from plugin_samples import EXAMPLES, FAILING, MY_MRT
from samples import CHICAGO, QUICK, solve


def mrt(view):
    return view.at_full_power(view.response[view.served].conj().T)


def test_the_view_is_the_papers_channel_over_all_users():
    views = []

    @orbitbf.precoder("spy")
    def spy(view):
        views.append(view)
        return mrt(view)

    result = solve("spy", users=40, subcarriers=3, subbands=3)
    assert result.sum_rate_bps == pytest.approx(
        solve("mrt", users=40, subcarriers=3, subbands=3).sum_rate_bps, rel=1e-9
    )
    assert len(views) == 4
    for index, view in enumerate(views):
        analog, factor = result.analog[index], result.rician_factor[index]
        snr = result.path_gain[:, index] * 100 / 3 / judge.noise_w(result)
        assert view.served.tolist() == np.flatnonzero(result.schedule[index]).tolist()
        assert view.response == pytest.approx(judge.steering(result)[index] @ analog)
        assert view.gram == pytest.approx(analog.conj().T @ analog)
        assert view.mean**2 == pytest.approx(snr * factor / (1 + factor))
        assert view.variance == pytest.approx(snr / (1 + factor))


def test_beams_may_differ_by_subband_and_use_less_than_all_power():
    share = np.array([0.25, 1])
    orbitbf.precoder("halves")(lambda view: np.sqrt(share)[:, None, None] * mrt(view))
    result = solve("halves", subcarriers=2, subbands=2)
    assert judge.power_share(result) == pytest.approx(np.outer(share, np.ones(4)))


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda view: np.eye(3), r"shape of W is \(3, 3\): must be \(8, 8\) or \(1, 8, 8\)"),
        (lambda view: None, "W must be an array of numbers, not NoneType"),
        (lambda view: np.nan * mrt(view), "NaN"),
        (lambda view: view.at_full_power(np.nan * mrt(view)), "NaN"),
        (lambda view: 1.001 * mrt(view), "1.002001 times the power limit.*never scaled"),
        (lambda view: view.nothing, r"AttributeError.*test_precoders.py line \d+: \(lambda view"),
        (lambda view: sys.exit(3), "SystemExit: 3"),
    ],
)
def test_a_mistake_names_the_scheme_the_satellite_and_the_cause(function, cause):
    orbitbf.precoder("mine")(function)
    where = r"scheme mine failed on satellite 0 \(sat-0\): .*"
    with pytest.raises(orbitbf.RunError, match=where + cause):
        solve("mine")


def test_a_name_is_taken_for_good_but_its_definition_may_run_again():
    for _ in range(2):
        orbitbf.precoder("mine")(mrt)
    for name, owner in (("mine", "test_precoders.mrt"), ("MRT", "orbitbf"), ("ring", "orbitbf")):
        with pytest.raises(orbitbf.InputError, match=f"{name.lower()} is taken by .*{owner}"):
            orbitbf.precoder(name)(lambda view: None)


def test_a_module_is_reloaded_after_any_edit_but_cannot_declare_a_name_twice(write, monkeypatch):
    text = "import orbitbf\n{}@orbitbf.scheduler('pick')\ndef {}(links): return links.best({})\n"
    monkeypatch.syspath_prepend(write(text.format("", "pick", "links.snr"), "lab.py").parent)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    lab = importlib.import_module("lab")
    try:
        orbitbf.scheduler("worst")(lambda links: links.best(-links.snr))
        best_bps, worst_bps = (solve("mrt", scheduler=s).sum_rate_bps for s in ("pick", "worst"))
        assert worst_bps < best_bps
        for name, sign, expected_bps in ("pick", -1, worst_bps), ("renamed", 1, best_bps):
            write(text.format(f"SIGN = {sign}\n", name, "SIGN * links.snr"), "lab.py")
            importlib.reload(lab)
            assert solve("mrt", scheduler="pick").sum_rate_bps == expected_bps
        write(2 * text.format("", "pick", "links.snr"), "lab.py")
        with pytest.raises(orbitbf.InputError, match=r"pick is taken by lab\.pick"):
            importlib.reload(lab)
    finally:
        del sys.modules["lab"]


@pytest.mark.parametrize("name", ["a:b", "a,b", "", "=1", mrt])
def test_a_name_that_lists_cannot_spell_is_refused(name):
    with pytest.raises(orbitbf.InputError, match="cannot name a scheme"):
        orbitbf.precoder(name)


@pytest.mark.parametrize(
    ("source", "code", "message"),
    [
        (FAILING, 1, "Singular matrix, at .*p.py line 6: return np.linalg.inv"),
        ("import orbitbf\nimport absent\n", 2, "No module named 'absent', at .*p.py line 2"),
        ("def f(:\n", 2, r"SyntaxError: .*p.py, line 1"),
        ("x = 1\n", 2, "declares no scheme"),
        (MY_MRT + MY_MRT, 2, "my-mrt is taken"),
    ],
)
def test_the_command_says_it_in_one_line(cli, write, source, code, message):
    write(source, "p.py")
    status, _, errors = cli(f"run --plugin p.py --scheme bad {QUICK}")
    (line,) = errors.removeprefix("Starting\n").splitlines()
    assert status == code
    assert re.search(message, line)


@pytest.mark.parametrize(
    "line",
    [
        "run --plot p.png",
        "compare --plot p.png",
        "sweep sats=2,3 --drops 1 --plot p.png",
        "bench --sats 2 --repeats 1 --target 0.9 --plot p.png",
        f"track --walker 53:1584/72/17 --center {CHICAGO} --duration 10 --plot p.png",
    ],
)
def test_every_command_takes_a_plugin(cli, line):
    code, _, errors = cli(f"{line} --plugin {EXAMPLES / 'leakage.py'} --scheme slnr {QUICK}")
    assert code == 0, errors
    assert Path("p.png").exists()


def test_schemes_lists_plugins_beside_the_built_in_ones(cli, write):
    write(MY_MRT, "p.py")
    listed = {s["name"]: s for s in json.loads(cli("schemes --json --plugin p.py")[1])}
    assert listed["ring"]["exchanges"] == ["paper", "compact", "exact"]
    assert (listed["rzf"]["built_in"], listed["my-mrt"]["built_in"]) == (True, False)
    assert "my-mrt" not in cli("schemes")[1]


def test_a_data_file_loads_no_code_and_a_result_needs_no_plugin(cli, write):
    plugin = write(MY_MRT, "p.py")
    assert cli(f"run --plugin p.py --scheme my-mrt {QUICK} --out r.mat")[0] == 0
    plugin.write_text("open('ran', 'w')")
    write('plugin = "p.py"\n', "s.toml")
    assert cli("run s.toml")[0] == 2
    stored = orbitbf.load("r.mat")
    assert stored.summary["scheme"] == "my-mrt"
    scored = json.loads(cli("score r.mat --json")[1])
    assert scored["sum_rate_bps"] == pytest.approx(stored.sum_rate_bps)
    assert not Path("ran").exists()


@pytest.mark.parametrize("changed", ["p.py", "beside.py"])
def test_a_sweep_resumes_only_while_the_code_is_the_same(cli, write, changed):
    write("import beside\n" + MY_MRT.replace("g.conj().T", "g.conj().T ** beside.N"), "p.py")
    write("N = 1\n", "beside.py")
    line = "sweep sats=2 --plugin p.py --scheme my-mrt --backend inline --out s.csv --drops"
    assert cli(f"{line} 1")[0] == cli(f"{line} 2")[0] == 0
    before = Path("s.csv").read_text()
    Path(changed).write_text(Path(changed).read_text() + "N = 20\n")
    code, _, errors = cli(f"{line} 3")
    assert (code, Path("s.csv").read_text()) == (2, before)
    assert "my-mrt, whose code has changed" in errors


def test_a_scripts_fingerprint_follows_what_its_function_reads_and_nothing_else():
    def fingerprint(ridge, other):
        script = (
            f"import orbitbf\nRIDGE, OTHER = {ridge}, {other}\n"
            "def helper(): return RIDGE\n"
            "@orbitbf.precoder('mine')\ndef mine(view): return helper()\n"
            "from orbitbf.plugins import code, registry\n"
            "print(code.fingerprint(registry.find('mine')))"
        )
        return subprocess.check_output([sys.executable, "-c", script])

    assert fingerprint(1, 1) == fingerprint(1, 2) != fingerprint(2, 1)


@pytest.mark.parametrize("holder", [pd.Series, np.poly1d, lambda v: Fraction(*v), csr_array])
def test_a_fingerprint_sees_into_a_librarys_objects(holder):
    def fingerprint(values):
        held = holder(values)
        orbitbf.precoder("mine")(lambda view: held)
        return hash_of(find("mine"))

    assert fingerprint([1, 2]) == fingerprint([1, 2]) != fingerprint([1, 3])


def test_an_installed_package_adds_its_schemes_and_a_broken_one_only_warns(write, tmp_path):
    write(MY_MRT, "lab.py")
    (tmp_path / "lab-1.dist-info").mkdir()
    write("Name: lab\nVersion: 1\n", "lab-1.dist-info/METADATA")
    write("[orbitbf.plugins]\na = absent\nlab = lab\n", "lab-1.dist-info/entry_points.txt")
    script = "import orbitbf as o; print(o.solve(o.Scenario(subbands=1), 'my-mrt').sum_rate_bps)"
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert float(run.stdout) == pytest.approx(solve("mrt").sum_rate_bps, rel=1e-9)
    assert "the plug-in absent did not load" in run.stderr
