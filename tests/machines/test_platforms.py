"""Windows, macOS and machines that lack a wheel, as far as they can be imitated."""

import json
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock, patch

import psutil
import pytest
from packaging.requirements import Requirement

import orbitbf
from orbitbf.machine import host as machine
from orbitbf.machine.accelerate import AccelerateController
from samples import solve

HERE = Path(__file__).parent


@pytest.mark.parametrize(
    ("system", "processor", "python", "wheels"),
    [
        ("linux", "x86_64", "3.11", {"ecos", "ray"}),
        ("linux", "x86_64", "3.13", {"ray"}),
        ("linux", "x86_64", "3.15", set()),
        ("linux", "aarch64", "3.11", {"ray"}),
        ("darwin", "arm64", "3.11", {"ray"}),
        ("darwin", "x86_64", "3.12", {"ecos"}),
        ("win32", "AMD64", "3.12", {"ecos", "ray"}),
        ("win32", "AMD64", "3.14", {"ray"}),
        ("win32", "ARM64", "3.12", set()),
    ],
)
def test_ecos_and_ray_are_required_just_where_they_have_wheels(system, processor, python, wheels):
    project = tomllib.loads((HERE.parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
    target = {"sys_platform": system, "platform_machine": processor, "python_version": python}
    marked = [need for need in map(Requirement, project["dependencies"]) if need.marker]
    assert {need.name for need in marked if need.marker.evaluate(target)} == wheels


def test_inline_commands_need_nothing_of_posix_nor_ray_nor_ecos(tmp_path):
    (tmp_path / "places.csv").write_text("name,lat,lon\n東京,35.7,139.7\nÅ,35.9,139.1", "utf-8")
    small = "--subbands 1 --max-iterations 2 --backend inline"
    lines = [
        f"run --sats 2 --users 4 --solver cvxpy --out convex.npz --trace trace.json {small}",
        f"run --sats 2 --users-file places.csv --out places.mat {small}",
        f"bench --sats 2,3 --repeats 1 --out bench.json {small}",
        f"sweep sats=2,3 --drops 1 --out sweep.csv {small}",
        "run --sats 2 --subbands 1",
    ]
    run = subprocess.run(
        [sys.executable, "-X", "warn_default_encoding", HERE / "like_windows.py", *lines],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    codes = [line for line in run.stderr.splitlines() if line.startswith("exit")]
    assert codes == 4 * ["exit 0"] + ["exit 1"], run.stderr
    assert "error: Ray is not installed" in run.stderr
    assert "use --backend inline" in run.stderr
    convex = orbitbf.load(tmp_path / "convex.npz")
    native = solve(sats=2, users=4, max_iterations=2)
    assert convex.summary["solver"] == "clarabel"
    assert convex.sum_rate_bps == pytest.approx(native.sum_rate_bps, rel=1e-3)
    (described,) = json.loads((tmp_path / "bench.json").read_text())["machines"]
    assert described["versions"].keys() & {"clarabel", "ecos", "ray"} == {"clarabel"}


@pytest.mark.parametrize(("system", "peak_bytes"), [("win32", 7), ("darwin", 5), ("freebsd", 5120)])
def test_peak_memory_without_proc(monkeypatch, system, peak_bytes):
    usage = Mock(getrusage=lambda _: SimpleNamespace(ru_maxrss=5))
    monkeypatch.setitem(sys.modules, "resource", None if system == "win32" else usage)
    monkeypatch.setattr(psutil.Process, "memory_info", lambda _: SimpleNamespace(peak_wset=7))
    with patch.object(Path, "read_bytes", side_effect=OSError), patch("sys.platform", system):
        assert machine.peak_memory_bytes() == peak_bytes


def test_accelerate_goes_to_one_thread_and_back():
    mode = [0]
    controller = object.__new__(AccelerateController)
    controller.dynlib = Mock(BLASGetThreading=lambda: mode[-1], BLASSetThreading=mode.append)
    with patch("os.cpu_count", return_value=8):
        before = controller.num_threads
        controller.set_num_threads(1)
        assert controller.num_threads == 1
        controller.set_num_threads(before)
    assert mode == [0, 1, 0]
