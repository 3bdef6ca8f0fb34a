"""A real cluster of three nodes on loopback, with token authentication."""

import json
import os
import shutil
import socket
import socketserver
import threading
from pathlib import Path
from unittest.mock import patch

import psutil
import pytest
import ray
from ray._private import ray_constants
from ray.cluster_utils import Cluster

import orbitbf
import orbitbf_cluster
from orbitbf.execution import execute
from orbitbf.planning.prepare import prepare
from orbitbf_cluster.await_nodes import await_nodes
from orbitbf_cluster.backend import open_backend
from orbitbf_cluster.driver import reread_authentication
from orbitbf_cluster.embedded import environment, private_home
from orbitbf_cluster.same_code import check_nodes
from processes import command, eventually, running
from samples import SHELL, scenario


@pytest.fixture(scope="module")
def cluster():
    with (
        private_home() as home,
        patch.dict(os.environ, environment(home), RAY_TMPDIR=str(home)),
        patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False),
    ):
        reread_authentication()
        cluster = Cluster()
        try:
            # By default Ray takes some 15 s to give a node up.
            quick = {"health_check_initial_delay_ms": 1000, "health_check_period_ms": 500}
            cluster.add_node(num_cpus=2, include_dashboard=False, _system_config=quick)
            for _ in range(2):
                cluster.add_node(num_cpus=1)
            yield cluster
        finally:
            cluster.shutdown()


def our_actors():
    family = running(psutil.Process().children(recursive=True))
    return [process for process in family if "Actor" in " ".join(process.cmdline()[:1])]


def nodes(summary):
    return [satellite["node"] for satellite in summary["satellites"]]


def test_central_ring_and_star_spread_over_it_and_leave_it_running(cluster, tmp_path):
    line = "compare --scheme central,ring,star --sats 3 --subbands 4 --json"
    (tmp_path / "orbitbf.py").write_text("raise SystemExit('the working folder was imported')")
    with command(line, env=os.environ | {"RAY_ADDRESS": cluster.address}, cwd=tmp_path) as run:
        output, errors = run.communicate(timeout=120)
    assert run.returncode == 0, errors
    for summary in json.loads(output):
        inline = orbitbf.solve(scenario(summary["scheme"], sats=3, subbands=4))
        assert summary["user_rate_bps"] == pytest.approx(inline.user_rate_bps, abs=1e-2)
        assert len(set(nodes(summary))) == (1 if summary["scheme"] == "central" else 3)
    assert eventually(lambda: not our_actors())
    assert cluster.remaining_processes_alive()


def test_peers_of_a_whole_sky_on_three_nodes_give_the_inline_rate(cluster):
    given = orbitbf.Scenario(**SHELL, scheduler="price")
    spread = orbitbf_cluster.solve(given, address=cluster.address, processes=3)
    assert len(set(nodes(spread.summary))) == 3
    assert spread.user_rate_bps == pytest.approx(orbitbf.solve(given).user_rate_bps, abs=1e-2)


def test_waiting_for_nodes_ends_when_all_are_there_or_says_how_many_are(cluster):
    count = len(cluster.list_all_nodes())
    await_nodes(cluster.address, count, 60)
    with pytest.raises(orbitbf.RunError, match=f"only {count} of {count + 1} nodes joined"):
        await_nodes(cluster.address, count + 1, 0)


def test_a_run_survives_the_loss_of_a_whole_node(cluster):
    given = scenario("ring", address=cluster.address)
    doomed = next(iter(cluster.worker_nodes))

    def disturb(iteration, _):
        if iteration == 2:
            actors = our_actors()
            cluster.remove_node(doomed, allow_graceful=False)
            assert eventually(lambda: len(running(actors)) == 4)  # One outlives its node briefly.

    with open_backend(given) as backend, backend.pool() as pool:
        result = execute(prepare(given), pool, disturb).result
    assert not ray.is_initialized()
    assert [fault["action"] for fault in result.summary["faults"]] == ["restarted"]
    assert doomed.node_id not in nodes(result.summary)
    assert result.sum_rate_bps >= 0.99 * orbitbf.solve(scenario("ring")).sum_rate_bps


def refusal(address, folder, **variables):
    line = f"run --subbands 1 --address {address}"
    with command(line, env=os.environ | variables, cwd=folder) as run:
        output, errors = run.communicate(timeout=60)
    assert (run.returncode, output) == (1, "")
    (message,) = errors.removeprefix("Starting\n").splitlines()
    return message


def test_a_missing_token_is_named(cluster, tmp_path):
    (tmp_path / "ray_bootstrap_config.yaml").write_text("{}")
    assert "token" in refusal(cluster.address, tmp_path, HOME=str(tmp_path))


@pytest.mark.parametrize(
    ("source", "message"),
    [("__version__ = '0.0.1'", "has orbitbf 0.0.1"), ("raise ImportError", "has no orbitbf")],
)
def test_a_node_with_another_orbitbf_or_none_is_named(cluster, tmp_path, source, message):
    Path(tmp_path, "site").mkdir()
    Path(tmp_path, "site", "orbitbf.py").write_text(source)
    with patch.dict(os.environ, PYTHONPATH=str(tmp_path / "site")):
        odd = cluster.add_node(num_cpus=1)
    try:
        assert f"({odd.node_id[:8]}) {message}" in refusal(cluster.address, tmp_path)
    finally:
        cluster.remove_node(odd)


def test_a_node_with_the_same_version_and_one_changed_line_is_named(cluster, tmp_path):
    """Line ends and an editor's hidden files do not count as a change."""
    copy = shutil.copytree(Path(orbitbf.__file__).parent, tmp_path / "site" / "orbitbf")
    bound = copy / "model" / "sums.py"
    bound.write_bytes(bound.read_bytes().replace(b"\n", b"\r\n"))
    (copy / ".#api.py").touch()
    path = os.pathsep.join([str(copy.parent), str(Path(orbitbf_cluster.__file__).parents[1])])
    with patch.dict(os.environ, PYTHONPATH=path):
        odd = cluster.add_node(num_cpus=1)
    try:
        with open_backend(scenario(address=cluster.address)):
            bound.write_bytes(bound.read_bytes() + b"CHANGED = True")
            with pytest.raises(
                orbitbf.RunError, match=f"{odd.node_id[:8]}. has other code.*{copy}"
            ):
                check_nodes()
    finally:
        cluster.remove_node(odd)


def test_an_address_where_nothing_listens_is_named():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(orbitbf.RunError, match=f"cannot reach a Ray cluster at {address}"):
            orbitbf_cluster.solve(scenario(address=address))


@pytest.mark.parametrize(
    ("reply", "cause"), [(b"HTTP/1.1 400\r\n", "another kind of server"), (b"", "timed out")]
)
def test_a_port_that_is_not_rays_is_named(reply, cause):
    class Other(socketserver.BaseRequestHandler):
        def handle(self):
            while self.request.recv(100):
                self.request.sendall(reply)

    with socketserver.TCPServer(("127.0.0.1", 0), Other) as server:
        threading.Thread(target=server.handle_request).start()
        with pytest.raises(orbitbf.RunError, match=cause):
            orbitbf_cluster.solve(scenario(address=f"127.0.0.1:{server.server_address[1]}"))
