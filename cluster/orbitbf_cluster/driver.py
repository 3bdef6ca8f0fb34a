"""Making this process a driver of Ray's, in the same way for an embedded Ray and a cluster."""

import logging
import signal
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from unittest.mock import patch

import ray
from ray._private import ray_constants
from ray._raylet import AuthenticationTokenLoader, Config
from ray.job_config import JobConfig

import orbitbf


def init_ray(address: str, import_path: Sequence[str], **options: Any) -> None:
    """Call `ray.init` quietly, and put back the caller's SIGTERM handler, which it replaces."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        # Ray read this variable when it was imported.
        with patch.object(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False):
            ray.init(
                address=address,
                job_config=FixedImportPath(import_path),
                log_to_driver=False,
                logging_level=logging.CRITICAL,
                **options,
            )
    finally:
        if threading.current_thread() is threading.main_thread() and handler is not None:
            signal.signal(signal.SIGTERM, handler)


def reread_authentication() -> None:
    """Make Ray read `RAY_AUTH_MODE` and its token again, which it would do once in a process."""
    Config.initialize("")
    AuthenticationTokenLoader.instance().reset_cache()


class FixedImportPath(JobConfig):
    """Makes workers search these folders and then their own, and none that Ray would add.

    Ray would put the working folder first, so a stray `numpy.py` or another checkout of orbitbf
    there would run in the actors, and not in the command.
    """

    def __init__(self, folders: Sequence[str]) -> None:
        self._folders = tuple(folders)
        super().__init__()

    @property
    def _py_driver_sys_path(self) -> list[str]:
        # Ray extends this list, which is a copy. A worker then puts each entry first in turn.
        return list(reversed(self._folders))

    @_py_driver_sys_path.setter
    def _py_driver_sys_path(self, _: list[str]) -> None:
        pass


def own_import_path() -> list[str]:
    """Return the import path that lets workers on this machine load this process's modules.

    Relative entries, such as a notebook's empty one, follow the working folder. So they come last.
    """
    folders = [Path(entry) for entry in sys.path]
    fixed = [folder for folder in folders if folder.is_absolute()]
    homes = [Path(file).absolute().parents[1] for file in (orbitbf.__file__, __file__)]
    ordered = [home for home in homes if home not in fixed] + fixed + folders
    return list(dict.fromkeys(str(folder.absolute()) for folder in ordered))
