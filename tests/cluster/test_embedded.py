import ntpath
import os
import re
import site
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import psutil
import pytest

import orbitbf
from orbitbf_cluster.driver import own_import_path
from orbitbf_cluster.embedded import embedded_ray, environment, private_home
from plugin_samples import precoder_file
from processes import command, wait_for


def test_ray_would_start_in_a_private_home_and_the_environment_comes_back(monkeypatch):
    """Ray is not started here, so it cannot call out whatever the environment."""
    monkeypatch.setenv("RAY_USAGE_STATS_ENABLED", "1")
    monkeypatch.delenv("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER")
    before, seen = dict(os.environ), {}
    with patch("ray.init", lambda **_: seen.update(os.environ)), embedded_ray():
        home = Path(seen["HOME"])
        assert (home / "ray_bootstrap_config.yaml").read_text().strip() == "{}"
        assert home.stat().st_mode & 0o077 == 0
        assert dict(os.environ) == before
    assert not home.exists()
    assert seen["PYTHONUSERBASE"] == site.getuserbase()
    for name in (
        "USAGE_STATS_ENABLED",
        "ENABLE_WINDOWS_OR_OSX_CLUSTER",
        "ENABLE_UV_RUN_RUNTIME_ENV",
    ):
        assert seen[f"RAY_{name}"] == "0"
    assert seen["VECLIB_MAXIMUM_THREADS"] == "1"


def test_the_home_is_private_by_the_rules_of_windows_too(monkeypatch):
    monkeypatch.setenv("USERPROFILE", r"C:\Users\someone")
    found = []

    def look_as_ray_does(**_):
        found.append(Path(ntpath.expanduser("~/ray_bootstrap_config.yaml")).read_text())

    with patch("ray.init", look_as_ray_does), embedded_ray():
        assert found == ["{}\n"]


def test_ray_is_not_started_if_it_would_look_in_another_home(tmp_path):
    with (
        patch("ray.init") as init,
        patch("os.path.expanduser", lambda path: path.replace("~", str(tmp_path))),
        pytest.raises(orbitbf.RunError, match=r"cloud metadata.*--backend inline"),
        embedded_ray(),
    ):
        pass
    init.assert_not_called()


@pytest.mark.parametrize(("mebibytes", "most_bytes"), [(2000, 2000 * 2**20), (1, 160e6)])
def test_ray_is_told_of_the_jobs_limits(monkeypatch, mebibytes, most_bytes):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    monkeypatch.setenv("SLURM_MEM_PER_NODE", str(mebibytes))
    with patch("ray.init") as init, embedded_ray():
        told = init.call_args.kwargs
    assert told["num_cpus"] == 1
    assert 75 * 2**20 <= told["object_store_memory"] <= most_bytes - told["_memory"]


def test_workers_get_our_own_folder_first_and_a_notebooks_working_folder_last(
    monkeypatch, tmp_path
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", ["", "/first", "/second"])
    folders = own_import_path()
    assert folders[0] == str(Path(orbitbf.__file__).parents[1])
    assert folders[-3:] == ["/first", "/second", str(tmp_path)]


def test_the_real_one_has_that_environment_and_listens_on_loopback_only(monkeypatch, tmp_path):
    """Neither a cluster's authentication nor the modules in the working folder reach it."""
    monkeypatch.delenv("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER")
    for name in ("orbitbf", "orbitbf_cluster", "threadpoolctl"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit")
    theirs = {"RAY_AUTH_MODE": "disabled", "RAY_AUTH_TOKEN": "a", "RAY_AUTH_TOKEN_PATH": "/absent"}
    line = "run --sats 1 --subbands 1 --tol 0 --max-iterations 100000"
    with command(line, env=os.environ | theirs, cwd=tmp_path) as run:
        wait_for(run, "Iteration 1")
        family = run.children(recursive=True)
        listening = {
            connection.laddr.ip.removeprefix("::ffff:")
            for process in (run, *family)
            for connection in process.net_connections()
            if connection.status == psutil.CONN_LISTEN
        }
        environments = [p.environ() for p in family if p.name() in ("raylet", "gcs_server")]
        (home,) = {own["HOME"] for own in environments}
        assert home != os.environ["HOME"]
        assert Path(home, "ray_bootstrap_config.yaml").exists()
        assert len(Path(home, ".ray", "auth_token").read_text()) == 64
        for own in environments:
            assert {k: own[k] for k in theirs if k in own} == {"RAY_AUTH_MODE": "token"}
        run.terminate()
        run.communicate(timeout=30)
    assert listening == {"127.0.0.1"}
    assert not Path(home).exists()


def test_ray_stops_when_the_work_fails():
    with patch("ray.init"), patch("ray.shutdown") as shutdown:
        with pytest.raises(ZeroDivisionError), embedded_ray():
            raise ZeroDivisionError
        shutdown.assert_called_once()


OWN_RAY = """
import os, ray, orbitbf, orbitbf_cluster
from unittest.mock import patch
from orbitbf_cluster.embedded import embedded_ray
from ray._raylet import AuthenticationTokenLoader

loader = AuthenticationTokenLoader.instance()
with patch("ray.init", lambda **_: loader.has_token()), embedded_ray():
    pass
os.chdir("other")
ray.init(num_cpus=1, include_dashboard=False, _temp_dir=os.environ["HOME"])
try:
    orbitbf_cluster.solve(orbitbf.Scenario(sats=1, subbands=1))
except orbitbf.RunError as error:
    print(error, ray.is_initialized())
"""


def test_a_callers_later_ray_has_its_own_token_and_is_refused_if_it_imports_other_code(tmp_path):
    other = tmp_path / "other" / "orbitbf"
    other.mkdir(parents=True)
    (other / "__init__.py").write_text(f"__version__ = {orbitbf.__version__!r}")
    with private_home() as home:
        run = subprocess.run(
            [sys.executable, "-P", "-c", OWN_RAY],
            env=os.environ | environment(home),
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=120,
        )
    assert f"has other code for orbitbf {orbitbf.__version__} in {other}" in run.stdout, run.stderr
    assert run.stdout.endswith("True\n")


def test_only_the_variables_that_differ_are_written_while_rays_threads_run(monkeypatch):
    monkeypatch.setenv("RAY_AUTH_TOKEN", "theirs")
    with ExitStack() as spies:

        def spy(**_):
            calls.extend(
                spies.enter_context(patch(f"os.{name}", wraps=getattr(os, name)))
                for name in ("putenv", "unsetenv")
            )

        calls = []
        with patch("ray.init", spy), embedded_ray():
            touched = {os.fsdecode(call.args[0]) for one in calls for call in one.call_args_list}
    assert {"HOME", "RAY_AUTH_TOKEN"} <= touched <= {"RAY_AUTH_TOKEN", *environment(Path())}


def test_a_crash_in_an_actor_is_a_dead_process_and_its_place_is_shown(cli, write):
    write(precoder_file("crash", "None", "import ctypes", "ctypes.string_at(0)"), "p.py")
    line = "run --plugin p.py --scheme crash --sats 1 --subbands 1 --on-failure abort"
    code, _, errors = cli(line)
    assert code == 1
    assert re.search(r'(?s)Segmentation fault.*p.py", line 7 in design.*sat-0. died', errors)


def test_a_low_limit_on_open_files_is_named(cli):
    with patch("resource.getrlimit", return_value=(64, 64)):
        code, _, errors = cli("run --subbands 1")
    assert code == 1
    assert re.search("open files than the limit of 64 .*--backend inline", errors)


def test_a_failure_is_put_down_to_open_files_if_rays_logs_say_so():
    def run_out(**told):
        logs = Path(told["_temp_dir"], "session_2026", "logs")
        logs.mkdir(parents=True)
        (logs / "raylet.out").write_text("accept: Too many open files")

    with (
        pytest.raises(orbitbf.RunError, match="more open files"),
        patch("ray.init", run_out),
        embedded_ray(),
    ):
        raise orbitbf.RunError("no node of the Ray cluster has a CPU")


@pytest.mark.parametrize(("flag", "variable"), [("--address auto", ""), ("", "auto")])
def test_auto_without_a_cluster_says_so(cli, monkeypatch, tmp_path, flag, variable):
    """Ray's search of this machine's processes is left out, since it could find someone's Ray."""
    monkeypatch.setenv("RAY_ADDRESS", variable)
    monkeypatch.setenv("RAY_TMPDIR", str(tmp_path))
    with patch("ray._private.services.find_gcs_addresses", return_value=()):
        code, _, errors = cli(f"run --subbands 1 {flag}")
    assert code == 1
    assert re.search("no running Ray was found.*RAY_ADDRESS", errors)
