"""Joining a running cluster, with a clear error if it cannot be used."""

import logging
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch
from urllib.parse import urlsplit

import ray
from ray._private import ray_constants
from ray._raylet import AuthenticationTokenLoader
from ray.exceptions import AuthenticationError, RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from orbitbf.errors import InputError, RunError, brief
from orbitbf.version import __version__
from orbitbf_cluster.fleet import working_nodes

_CONNECT_TIMEOUT_S = 5
_INSPECT_TIMEOUT_S = 20


@contextmanager
def joined_ray(address: str) -> Iterator[None]:
    """Connect as a driver. At the end only the connection closes: the cluster runs on."""
    if address != "auto":
        _knock(address)
    AuthenticationTokenLoader.instance().reset_cache()
    try:
        _connect(address)
        yield
    finally:
        ray.shutdown()


def _knock(address: str) -> None:
    """Ray would try a dead address for many minutes."""
    try:
        parts = urlsplit(f"//{address}")
        host, port = parts.hostname, parts.port
    except ValueError:
        host = port = None
    if not host or not port or "/" in address:
        raise InputError(f"address = {brief(address)}: must be the head's HOST:PORT, or auto")
    try:
        socket.create_connection((host, port), _CONNECT_TIMEOUT_S).close()
    except (OSError, UnicodeError) as error:
        raise RunError(
            f"cannot reach a Ray cluster at {address}: {error}; does `ray start --head` run there?"
        ) from None


def _connect(address: str) -> None:
    try:
        with patch.multiple(
            ray_constants, NUM_REDIS_GET_RETRIES=1, RAY_ENABLE_UV_RUN_RUNTIME_ENV=False
        ):
            ray.init(address=address, log_to_driver=False, logging_level=logging.CRITICAL)
    except AuthenticationError:
        raise RunError(
            f"the authentication token for the Ray cluster at {address} is missing or wrong; copy "
            "the head's to ~/.ray/auth_token, or set RAY_AUTH_TOKEN_PATH. For a cluster with no "
            "token, set RAY_AUTH_MODE=disabled"
        ) from None
    except (OSError, RuntimeError, ValueError, RayError) as error:
        raise RunError(
            f"cannot join a Ray cluster at {address}: {brief(str(error), 200)}; run this on one of "
            "its nodes, with the same versions of Ray and Python"
        ) from None


def check_nodes() -> None:
    """Every node that could get an actor must have this very version of orbitbf."""

    # A local function travels by value, so it runs on a node that has no orbitbf.
    def installed_version() -> str | None:
        try:
            import orbitbf
        except ImportError:
            return None
        return getattr(orbitbf, "__version__", None)

    task: Any = ray.remote(num_cpus=0, max_retries=0)(installed_version)
    nodes = working_nodes()
    answers = [
        task.options(
            scheduling_strategy=NodeAffinitySchedulingStrategy(n["NodeID"], soft=False)
        ).remote()
        for n in nodes
    ]
    _, silent = ray.wait(answers, num_returns=len(answers), timeout=_INSPECT_TIMEOUT_S)
    for node, answer in zip(nodes, answers, strict=True):
        where = f"node {node['NodeManagerAddress']} ({node['NodeID'][:8]})"
        if answer in silent:
            raise RunError(f"{where} did not answer within {_INSPECT_TIMEOUT_S} s")
        try:
            version = ray.get(answer)
        except RayError as error:
            raise RunError(f"{where} cannot run a task: {brief(str(error), 200)}") from None
        if version != __version__:
            has = "no orbitbf" if version is None else f"orbitbf {version}"
            raise RunError(f"{where} has {has}; install orbitbf {__version__} beside its Ray")
