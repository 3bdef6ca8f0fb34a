"""Waiting until a cluster is whole, since a timing on a part of it would look just as plausible.

The Slurm script runs `python -m orbitbf_cluster.await_nodes ADDRESS COUNT SECONDS`.
"""

import sys
import time

import ray

from orbitbf.errors import InputError, RunError
from orbitbf_cluster.joining import joined_ray
from orbitbf_cluster.nodes import POLL_S


def await_nodes(address: str, count: int, timeout_s: float) -> None:
    """Wait until `count` Ray nodes are alive, trying again while Ray's head is still starting."""
    deadline = time.monotonic() + timeout_s
    while True:
        try:
            with joined_ray(address):
                while (alive := sum(node["Alive"] for node in ray.nodes())) < count:
                    if time.monotonic() > deadline:
                        raise RunError(
                            f"only {alive} of {count} nodes joined {address} within "
                            f"{timeout_s:g} s; see their output, or raise START_TIMEOUT"
                        )
                    time.sleep(POLL_S)
            return
        except RunError:
            if time.monotonic() > deadline:
                raise
        time.sleep(POLL_S)


if __name__ == "__main__":
    try:
        await_nodes(sys.argv[1], int(sys.argv[2]), float(sys.argv[3]))
    except (InputError, RunError) as error:
        sys.exit(f"error: {error}")
