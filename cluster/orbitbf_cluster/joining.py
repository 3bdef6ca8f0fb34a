"""Joining a running cluster, with a clear error if it cannot be used."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from unittest.mock import patch
from urllib.parse import urlsplit

import ray
from ray._private import ray_constants, services
from ray.exceptions import AuthenticationError, RayError

from orbitbf.errors import InputError, RunError, brief
from orbitbf_cluster.driver import init_ray, reread_authentication

_CONNECT_TIMEOUT_S = 5
_HTTP2_GREETING, _SETTINGS_FRAME = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", b"\x04"


@contextmanager
def joined_ray(address: str) -> Iterator[None]:
    """Connect as a driver. At the end only the connection closes: the cluster runs on."""
    address = _found() if address == "auto" else address
    _probe(address)
    reread_authentication()
    try:
        _connect(address)
        yield
    finally:
        ray.shutdown()


def _found() -> str:
    """Return the address of a running Ray, or raise a clearer error than `ray.init` would."""
    services.find_gcs_addresses.cache_clear()  # type: ignore[attr-defined]
    try:
        return str(services.get_ray_address_from_environment("auto", None))
    except ConnectionError:
        raise RunError(
            "no running Ray was found for the address auto; start one, give the head's HOST:PORT "
            "in --address or RAY_ADDRESS, or leave both unset for a Ray of orbitbf's own"
        ) from None


def _probe(address: str) -> None:
    """Raise at once unless Ray answers at the address. Ray itself would keep trying for minutes."""
    try:
        parts = urlsplit(f"//{address}")
        host, port = parts.hostname, parts.port
    except ValueError:
        host = port = None
    if not host or not port or "/" in address:
        raise InputError(f"address = {brief(address)}: must be the head's HOST:PORT, or auto")
    try:
        with socket.create_connection((host, port), _CONNECT_TIMEOUT_S) as connection:
            if _could_be_ray(connection):
                return
        cause = "another kind of server answers"
    except (OSError, UnicodeError) as error:
        cause = str(error)
    raise RunError(
        f"cannot reach a Ray cluster at {address}: {cause}; does `ray start --head` run there?"
    )


def _could_be_ray(connection: socket.socket) -> bool:
    """Return True if the server answers HTTP/2's greeting as gRPC does, or if TLS hides it."""
    if os.environ.get("RAY_USE_TLS", "0").lower() in ("1", "true"):
        return True
    connection.sendall(_HTTP2_GREETING)
    with connection.makefile("rb") as reply:
        return reply.read(4)[3:] == _SETTINGS_FRAME


def _connect(address: str) -> None:
    try:
        with patch.object(ray_constants, "NUM_REDIS_GET_RETRIES", 1):
            # This machine's folders mean nothing on a node, which has its own installation.
            init_ray(address, import_path=[])
    except AuthenticationError:
        raise RunError(
            f"the authentication token for the Ray cluster at {address} is missing or wrong; copy "
            "the head's to ~/.ray/auth_token, or set RAY_AUTH_TOKEN or RAY_AUTH_TOKEN_PATH. For a "
            "cluster with no token, set RAY_AUTH_MODE=disabled"
        ) from None
    except (OSError, RuntimeError, ValueError, RayError) as error:
        raise RunError(
            f"cannot join a Ray cluster at {address}: {brief(str(error), 200)}; run this on one of "
            "its nodes, with the same versions of Ray and Python"
        ) from None
