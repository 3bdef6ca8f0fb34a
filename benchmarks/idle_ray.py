"""The yardstick of processes.py: start Ray with so many idle actors, and stop it."""

import os
import sys
from typing import Any

import ray

from orbitbf_cluster.embedded import embedded_ray


def idle_actors(count: int) -> list[Any]:
    @ray.remote(num_cpus=0)
    class Idle:
        def pid(self) -> int:
            return os.getpid()

        def echo(self, payload: Any) -> Any:
            return payload

    actors = [Idle.remote() for _ in range(count)]
    ray.get([actor.pid.remote() for actor in actors])
    return actors


if __name__ == "__main__":
    with embedded_ray():
        idle_actors(int(sys.argv[1]))
