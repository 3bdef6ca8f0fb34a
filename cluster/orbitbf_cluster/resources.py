"""What a Ray node on this machine may offer. Run as a module, it prints options for `ray start`.

Ray's own count misses taskset, Slurm, and the limits of a control group below the topmost.
"""

from ray._private.ray_constants import OBJECT_STORE_MINIMUM_MEMORY_BYTES
from ray._private.utils import resolve_object_store_memory

from orbitbf.machine.host import available_bytes, usable_cores


def node_resources() -> dict[str, int]:
    """Return the usable cores, and the free memory split between Ray's object store and workers."""
    free, least = available_bytes(), OBJECT_STORE_MINIMUM_MEMORY_BYTES
    store = max(least, resolve_object_store_memory(free))
    memory = max(least, free - store)
    return {"num_cpus": usable_cores(), "object_store_memory": store, "_memory": memory}


if __name__ == "__main__":
    print(*(f"--{k.strip('_').replace('_', '-')}={v}" for k, v in node_resources().items()))
