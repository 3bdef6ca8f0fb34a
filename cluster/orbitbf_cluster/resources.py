"""What a Ray node on this machine may offer. Run as a module, it prints options for `ray start`.

Ray's own count misses taskset, Slurm, and the limits of a control group below the topmost.
"""

from dataclasses import dataclass

from ray._private.ray_constants import OBJECT_STORE_MINIMUM_MEMORY_BYTES
from ray._private.utils import resolve_object_store_memory

from orbitbf.machine.host import available_bytes, usable_cores


@dataclass(frozen=True)
class NodeResources:
    cores: int
    object_store_bytes: int
    worker_bytes: int


def node_resources() -> NodeResources:
    """Return the usable cores, and the free memory split between Ray's object store and workers."""
    free, least = available_bytes(), OBJECT_STORE_MINIMUM_MEMORY_BYTES
    store = max(least, resolve_object_store_memory(free))
    return NodeResources(usable_cores(), store, max(least, free - store))


if __name__ == "__main__":
    offered = node_resources()
    print(
        f"--num-cpus={offered.cores} --object-store-memory={offered.object_store_bytes} "
        f"--memory={offered.worker_bytes}"
    )
