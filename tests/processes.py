"""Starting the real command, and watching the processes that it starts."""

import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

ORBITBF = Path(sys.executable).with_name("orbitbf")


@contextmanager
def command(line, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with psutil.Popen([ORBITBF, *line.split()], **pipes, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                process.kill()


def wait_for(process, text):
    """Read the progress on standard error up to a line that holds `text`."""
    assert any(text in line for line in process.stderr), f"it ended before {text!r}"


def eventually(holds, timeout_s=20):
    deadline = time.monotonic() + timeout_s
    while not holds() and time.monotonic() < deadline:
        time.sleep(0.1)
    return holds()


def running(processes):
    alive = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                alive.append(process)
    return alive
