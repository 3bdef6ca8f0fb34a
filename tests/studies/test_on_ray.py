import os
import signal
import time
from types import SimpleNamespace
from unittest.mock import patch

import pytest
import ray

import orbitbf
import orbitbf_cluster
from orbitbf_cluster.backend import open_backend, workers_that_fit
from orbitbf_cluster.tasks import map_unordered


@pytest.fixture(scope="class")
def backend():
    with open_backend(orbitbf.Scenario()) as backend:
        yield backend


class TestOnOneRay:
    def test_a_sweep_of_a_precoder_gives_the_inline_rows(self, backend):
        study = orbitbf.Scenario(users=3), {"sats": [2, 3], "power_dbm": [40]}, ["mine", "ring"], 2
        orbitbf.precoder("mine")(lambda view: view.at_full_power(view.gram))
        assert orbitbf_cluster.sweep(*study).equals(orbitbf.sweep(*study))

    def test_a_node_runs_only_what_it_can_hold(self, backend):
        def span(_):
            began = time.time()
            time.sleep(0.2)
            return began, time.time()

        room_bytes = ray.cluster_resources()["memory"]
        first, second = sorted(
            backend.map(span, [SimpleNamespace(memory_bytes=0.6 * room_bytes)] * 2)
        )
        assert first[1] <= second[0]
        with pytest.raises(orbitbf.InputError, match="the largest Ray node offers"):
            list(backend.map(span, [SimpleNamespace(memory_bytes=1.1 * room_bytes)]))

    def test_a_task_whose_worker_dies_runs_again(self, backend, tmp_path):
        def dies_once(mark):
            if not mark.exists():
                mark.touch()
                os._exit(1)
            return "done"

        assert list(backend.map(dies_once, [tmp_path / "mark"])) == ["done"]

    @pytest.mark.parametrize("when", ["at work", "idle"])
    def test_a_task_whose_worker_is_stopped_runs_again(self, backend, tmp_path, monkeypatch, when):
        monkeypatch.setattr("orbitbf_cluster.tasks._PATIENCE_S", 0.4)

        def stops_once(mark):
            if when == "at work" and not mark.exists():
                mark.touch()
                os.kill(os.getpid(), signal.SIGSTOP)
            return os.getpid()

        def marks():
            yield tmp_path / "mark"
            if when == "idle":  # With one task at a time, the first has ended by now.
                os.kill(pids[0], signal.SIGSTOP)
            yield tmp_path / "mark"

        pids = []
        for pid in map_unordered(stops_once, marks(), workers=1):
            pids.append(pid)
        assert len(pids) == 2
        assert when == "at work" or pids[0] != pids[1]


def test_a_task_that_ray_kills_for_memory_is_not_retried_for_ever(monkeypatch):
    monkeypatch.setenv("RAY_memory_usage_threshold", "0.001")  # To it, the machine is always full.
    # The check of the nodes is a task too.
    monkeypatch.setattr("orbitbf_cluster.same_code.check_nodes", lambda _: None)
    with (
        open_backend(orbitbf.Scenario(), workers=2) as backend,
        pytest.raises(orbitbf.RunError, match="even with one drop at a time"),
    ):
        list(backend.map(time.sleep, [20]))


def test_fewer_run_at_once_if_memory_is_short():
    told, machine = [], {"available_bytes": lambda: 8e9, "usable_cores": lambda: 16}
    with patch.multiple("orbitbf_cluster.backend", **machine):
        assert workers_that_fit(0.3e9, None, told.append) is None
        assert workers_that_fit(2e9, 2, told.append) == 2
        assert told == []
        assert workers_that_fit(2e9, None, told.append) == 3
        assert "running 3 at once, not 16" in told[0]


def test_a_sweep_that_leaves_no_room_for_ray_is_refused_before_it_starts(cli):
    with patch("orbitbf_cluster.backend.available_bytes", lambda: 0.7e9):
        code, _, errors = cli("sweep sats=2 --scheme mrt")
    assert (code, ray.is_initialized()) == (2, False)
    assert "use --backend inline" in errors
