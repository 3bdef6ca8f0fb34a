"""A private Ray on this machine, which listens on loopback alone and calls nobody.

At start Ray asks three cloud metadata addresses which cloud it is on, even with usage statistics
off, unless `~/ray_bootstrap_config.yaml` exists. So it starts with a private home folder that has
that file. Its authentication token and its logs land there too, and go with it.
"""

import os
import re
import secrets
import site
import sys
import tempfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest.mock import patch

import ray
from ray._private import ray_constants

from orbitbf.errors import RunError, SchemeError
from orbitbf_cluster.cleanup import cleanup_process
from orbitbf_cluster.driver import init_ray, own_import_path, reread_authentication
from orbitbf_cluster.resources import node_resources, too_few_open_files

# Ray makes sockets some 70 characters below its folder, and a socket's path may have about 104.
_LONGEST_TEMPORARY_ROOT = 15
_BOOTSTRAP_FILE, _TOKEN_FILE = "ray_bootstrap_config.yaml", ".ray/auth_token"
# These are meant for a real cluster. Without the first two, Ray takes the token in its home.
_NOT_INHERITED = (
    "RAY_AUTH_TOKEN",
    "RAY_AUTH_TOKEN_PATH",
    "RAY_ENABLE_K8S_TOKEN_AUTH",
    "RAY_REDIS_ADDRESS",
)
_NO_FILES = "Too many open files"
_CRASH = re.compile(r"(Fatal Python error|Windows fatal exception).*\n\n.*(\n  File .*)*")


def environment(home: Path) -> dict[str, str]:
    """Return the environment variables that an embedded Ray's processes start with."""
    return {
        "HOME": str(home),
        "USERPROFILE": str(home),  # Windows ignores HOME.
        "RAY_AUTH_MODE": "token",
        "PYTHONUSERBASE": site.getuserbase(),
        "RAY_USAGE_STATS_ENABLED": "0",
        # Despite its name, this keeps every port on 127.0.0.1 on Linux too.
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        # Under `uv run`, Ray would build a new environment for its workers.
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
        **dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"),
    }


@contextmanager
def private_home() -> Iterator[Path]:
    root = tempfile.gettempdir()
    # On Windows, Ray's sockets are not files.
    if sys.platform != "win32" and len(root) > _LONGEST_TEMPORARY_ROOT:
        root = "/tmp"
    with tempfile.TemporaryDirectory(None, "orbitbf-", root, ignore_cleanup_errors=True) as home:
        Path(home, _BOOTSTRAP_FILE).write_bytes(b"{}\n")
        # Ray would make a token too, but would announce it on standard error.
        token = Path(home, _TOKEN_FILE)
        token.parent.mkdir(mode=0o700)
        token.touch(mode=0o600)
        token.write_text(secrets.token_hex(32), "ascii")
        yield Path(home)


@contextmanager
def embedded_ray() -> Iterator[None]:
    """Start Ray, give the caller's environment back at once, and stop Ray at the end."""
    with private_home() as home, cleanup_process(home) as started:
        try:
            _start(home)
            started()
            yield
        except Exception as error:
            if not isinstance(error, SchemeError) and any(_NO_FILES in t for t in _logs(home, "*")):
                raise too_few_open_files() from error
            raise
        finally:
            ray.shutdown(wait_for_processes=True)
            # Only now that its servers are gone. The caller's next Ray must not get this token.
            reread_authentication()
            _show_crashes(home)


@contextmanager
def changed_environment(values: Mapping[str, str], without: Collection[str]) -> Iterator[None]:
    """Set `values` and unset `without` for the block. Then put back only what differs.

    Ray's threads read the environment by then. To empty and refill it, as `patch.dict` does, makes
    the C library move and free the array that they are reading, which can crash the process.
    """
    before = dict(os.environ)
    try:
        _set_environment({k: v for k, v in before.items() if k not in without} | dict(values))
        yield
    finally:
        _set_environment(before)


def _set_environment(wanted: Mapping[str, str]) -> None:
    for name in os.environ.keys() - wanted.keys():  # Removals must come first.
        del os.environ[name]
    os.environ.update(wanted.items() - os.environ.items())


def _show_crashes(home: Path) -> None:
    """Print the traces of crashed workers, whose logs are about to be deleted with the folder."""
    found = filter(None, map(_CRASH.search, _logs(home, "worker-*.err")))
    for trace in dict.fromkeys(match[0] for match in found):
        print(f"A process of Ray's crashed. {trace}", file=sys.stderr)


def _logs(home: Path, pattern: str) -> Iterator[str]:
    for log in home.glob(f"session_2*/logs/{pattern}"):
        with suppress(OSError):
            yield log.read_text("utf-8", "replace")


def _start(home: Path) -> None:
    offered = node_resources()
    with (
        changed_environment(environment(home), without=_NOT_INHERITED),
        # Ray read its variable for this when it was imported.
        patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False),
    ):
        # This is how Ray looks for the file.
        if Path(os.path.expanduser(f"~/{_BOOTSTRAP_FILE}")) != home / _BOOTSTRAP_FILE:  # noqa: PTH111
            raise RunError(
                "cannot give Ray a private home folder here, and without one it would query cloud "
                "metadata addresses; use --backend inline, or join a cluster with --address"
            )
        reread_authentication()
        folders, private = own_import_path(), str(home)
        init_ray("local", folders, include_dashboard=False, _temp_dir=private, **offered)
