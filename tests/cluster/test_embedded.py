import os
import site
from pathlib import Path
from unittest.mock import patch

import psutil
import pytest

from orbitbf_cluster.embedded import embedded_ray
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


def test_the_real_one_has_that_environment_and_listens_on_loopback_only(monkeypatch):
    monkeypatch.delenv("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER")
    with command("run --sats 1 --subbands 1 --tol 0 --max-iterations 100000") as run:
        wait_for(run, "Iteration 1")
        family = run.children(recursive=True)
        listening = {
            connection.laddr.ip.removeprefix("::ffff:")
            for process in (run, *family)
            for connection in process.net_connections()
            if connection.status == psutil.CONN_LISTEN
        }
        environments = [p.environ() for p in family if p.name() in ("raylet", "gcs_server")]
        (home,) = {environment["HOME"] for environment in environments}
        assert home != os.environ["HOME"]
        assert Path(home, "ray_bootstrap_config.yaml").exists()
        run.terminate()
        run.communicate(timeout=30)
    assert listening == {"127.0.0.1"}
    assert not Path(home).exists()


def test_ray_stops_when_the_work_fails():
    with patch("ray.init"), patch("ray.shutdown") as shutdown:
        with pytest.raises(ZeroDivisionError), embedded_ray():
            raise ZeroDivisionError
        shutdown.assert_called_once()
