"""Where a job will run. The memory check and the backend both ask here, so that they agree."""

import os
import socket
import sys
from dataclasses import dataclass
from typing import Literal

from orbitbf.settings.options import Options


@dataclass(frozen=True)
class Location:
    kind: Literal["inline", "running", "joined", "embedded"]
    """How it runs: inline, or on a Ray that it is already part of, will join, or will start."""
    address: str = ""
    on_this_machine: bool = True
    """True if all satellites are known to take this machine's memory."""


def locate(options: Options) -> Location:
    """Return the `Location` of a job: inline, a running Ray, a cluster's address, or embedded."""
    if options.backend == "inline":
        return Location("inline")
    # The library never loads Ray. Whoever has started one has loaded it.
    ray = sys.modules.get("ray")
    if ray and ray.is_initialized():
        nodes = [node for node in ray.nodes() if node["Alive"] and node["Resources"].get("CPU")]
        hosts = {node["NodeManagerHostname"] for node in nodes}
        return Location("running", on_this_machine=hosts == {socket.gethostname()})
    address = options.address or os.environ.get("RAY_ADDRESS")
    if not address or address == "local":
        return Location("embedded")
    return Location("joined", address, on_this_machine=False)
