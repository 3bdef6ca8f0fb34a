import gc
import socket
import sys
import tracemalloc
from types import SimpleNamespace
from unittest.mock import patch

import pytest

import orbitbf
from orbitbf.model.view import LocalView
from orbitbf.planning.location import Location, locate
from orbitbf.planning.memory import Dimensions, estimate_bytes, fitted
from orbitbf.planning.prepare import prepare
from orbitbf.studies.bench.timing import collector_paused
from orbitbf.studies.drops import task_bytes
from orbitbf.studies.sweeps.file import Key
from orbitbf.studies.sweeps.sweep import Sweep


@pytest.mark.parametrize(
    ("settings", "remedy"),
    [
        ({"users": 1000}, "use --subbands 1"),
        ({"sats": 1000, "subbands": 1, "processes": 1000}, "use --backend inline or a cluster"),
        ({"sats": 100_000, "users": 100_000}, "fewer satellites"),
    ],
)
def test_a_job_that_cannot_fit_is_refused_before_it_allocates(settings, remedy):
    tracemalloc.start()
    with (
        patch("orbitbf.planning.memory.available_bytes", return_value=8e9),
        pytest.raises(orbitbf.InputError, match=f"needs about .* GB .* 8.0 GB is free.*{remedy}"),
    ):
        prepare(orbitbf.Scenario(**settings))
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak_bytes < 50e6


SKY = {"walker": "53:400/20/1@1200", "sats": "all", "backend": "inline", "max_iterations": 4}


def traced_bytes(task):
    tracemalloc.start()
    task()
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak_bytes


@pytest.mark.parametrize(
    "settings",
    [
        {"scheme": "central-fast", "country": "FR", "subbands": 16},
        {"scheme": "central-batched", "cities": 300, "subbands": 4},
        {"scheme": "peer", "cities": 300, "subbands": 8},
        {"scheme": "mrt", "country": "FR", "scheduler": "price"},
    ],
    ids=lambda settings: settings["scheme"],
)
def test_the_estimate_for_an_uneven_world_is_over_what_it_allocates_but_not_by_far(settings):
    given = orbitbf.Scenario(**SKY | settings)
    orbitbf.solve(given.replace(walker="53:24/4/1@3000", subbands=1))  # This loads the libraries.
    with patch("orbitbf.planning.memory._INTERPRETER_BYTES", 0):
        estimate = task_bytes(prepare(given))
    assert 1 < estimate / traced_bytes(lambda: orbitbf.solve(given)) < 4


def test_a_centres_blocks_of_subbands_share_its_channels(monkeypatch):
    given = orbitbf.Scenario(**SKY | {"max_iterations": 1}, cities=300, subbands=8, rf_chains=4)

    def peak_bytes(block_size):
        monkeypatch.setattr("orbitbf.schemes.central._BLOCK_SIZE", block_size)
        return traced_bytes(lambda: orbitbf.solve(given, "central-fast"))

    assert peak_bytes(2**40) > peak_bytes(1)


def test_rain_counts_its_maps():
    size, dry = Dimensions(4, 16, 256, 8, 1, 1024), orbitbf.Scenario(center="48,2")
    assert estimate_bytes(size, dry.replace(availability=99.9)) > estimate_bytes(size, dry) + 560e6


def test_a_sweep_over_a_time_window_reserves_what_each_drop_needs():
    given = orbitbf.Scenario(**SKY, country="FR", subbands=16, time_window_s=6000)
    sweep = Sweep(given, [], ["central-fast"], 3)
    batches = [sweep._batch([Key((), "central-fast", drop)]) for drop in range(3)]
    needed = [task_bytes(job) for batch in batches for job in batch.jobs.values()]
    assert sweep.task_bytes == needed[0]
    assert [batch.memory_bytes for batch in batches] == [max(n, needed[0]) for n in needed]


def test_cvxpys_joint_step_needs_no_more_than_the_estimate_allows():
    import orbitbf.solvers.reference  # Loading CVXPY is not what is measured.

    tracemalloc.start()
    orbitbf.solve(orbitbf.Scenario(sats=8, subbands=1, solver="cvxpy", max_iterations=1), "central")
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak_bytes < 100e6


def fits(**settings):
    """Whether 1000 satellites fit in 8 GB unpacked, which they do unless their actors are here."""
    with patch("orbitbf.planning.memory.available_bytes", return_value=8e9):
        size = Dimensions(1000, 16, 256, 8, 1, 1024)
        return fitted(size, orbitbf.Scenario(**settings)).processes is None


@pytest.mark.parametrize(
    ("variable", "settings", "location"),
    [
        ("", {}, Location("embedded")),
        ("local", {}, Location("embedded")),
        ("head:1", {"address": "local"}, Location("embedded")),
        ("head:1", {}, Location("joined", "head:1", False)),
        ("head:1", {"address": "auto"}, Location("joined", "auto", False)),
        ("head:1", {"backend": "inline"}, Location("inline")),
    ],
)
def test_actors_count_only_where_they_will_run(monkeypatch, variable, settings, location):
    monkeypatch.setenv("RAY_ADDRESS", variable)
    assert locate(orbitbf.Scenario(**settings)) == location
    assert fits(**settings) == (location.kind != "embedded")


@pytest.mark.parametrize("others", [[], ["another-host"]])
def test_a_running_ray_comes_before_any_address(monkeypatch, others):
    nodes = [
        {"Alive": True, "Resources": {"CPU": 1}, "NodeManagerHostname": host}
        for host in (socket.gethostname(), *others)
    ]
    ray = SimpleNamespace(is_initialized=lambda: True, nodes=lambda: nodes)
    monkeypatch.setitem(sys.modules, "ray", ray)
    assert fits() == fits(address="head:1") == bool(others)


def test_an_array_too_large_for_matlab_is_refused_before_the_solve(cli, tmp_path):
    with (
        patch("orbitbf.planning.memory.available_bytes", return_value=1e12),
        patch("orbitbf_cluster.backend.open_backend") as backend,
    ):
        code, output, errors = cli("run --sats 64 --users 300 --out big.mat")
    assert (code, output) == (2, "")
    (message,) = errors.splitlines()
    assert "digital takes 2.5 GB" in message
    assert "write a .npz" in message
    backend.assert_not_called()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("scheme", ["peer", "star", "mesh", "central", "zf"])
def test_a_solve_frees_its_channels_without_the_garbage_collector(scheme):
    def views():
        return sum(isinstance(held, LocalView) for held in gc.get_objects())

    gc.collect()
    with collector_paused():
        before = views()
        orbitbf.solve(orbitbf.Scenario(subbands=1), scheme)
        assert views() == before
