"""A process that cleans up after an embedded Ray whose owner was killed with SIGKILL.

Ray's servers die with their owner, but two of its agents would stay for a minute and its folder for
ever. This process learns of the owner's death as the end of a pipe.
"""

import os
import shutil
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil


@contextmanager
def cleanup_process(home: Path) -> Iterator[Callable[[], object]]:
    """Run the cleanup process, and yield a function that tells it that Ray has started."""
    command = [sys.executable, "-P", __file__, str(home), str(os.getpid())]
    with subprocess.Popen(
        command,
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as process:

        def started() -> None:
            assert process.stdin is not None
            with suppress(OSError):
                process.stdin.write(b"\n")

        try:
            yield started
        finally:
            process.kill()


def _started_in(home: str, owner_pid: int) -> Iterator[psutil.Process]:
    """Yield the owner's child processes whose command names `home`, and all their descendants."""
    with suppress(psutil.Error):
        # On Windows, a virtual environment's launcher stands between the owner and this process.
        watchers = {psutil.Process(), psutil.Process().parent()}
        for child in psutil.Process(owner_pid).children():
            with suppress(psutil.Error):
                if child not in watchers and home in " ".join(child.cmdline()):
                    yield from (child, *child.children(recursive=True))


def _watch(home: str, owner_pid: int) -> None:
    # Windows cannot wait for a pipe with a time limit, but it can for a thread.
    listener = threading.Thread(target=sys.stdin.readline, daemon=True)
    listener.start()
    family, told = set[psutil.Process](), False
    while not told:
        listener.join(0.2)
        told = not listener.is_alive()
        family.update(_started_in(home, owner_pid))
    sys.stdin.read()
    for process in family:
        with suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(family, timeout=1)
    shutil.rmtree(home, ignore_errors=True)


if __name__ == "__main__":
    _watch(sys.argv[1], int(sys.argv[2]))
