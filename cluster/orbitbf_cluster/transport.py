"""Messages from one actor straight to another."""

import pickle
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import ray
from ray.exceptions import (
    ObjectStoreFullError,
    OutOfDiskError,
    RayError,
    RaySystemError,
    RayTaskError,
)

from orbitbf.errors import RunError, brief
from orbitbf.planning.fleet import Role
from orbitbf.plugins.prints import held, show
from orbitbf.runtime.network import Packet, Pending, ProcessLost, Response, Value
from orbitbf.runtime.node import Node
from orbitbf.runtime.peers import Columns
from orbitbf_cluster.plugins import pickled

LOCAL_NODES: dict[Role, Node] = {}
"""The satellites and hubs that this process hosts, if it is an actor."""

_LARGEST_PACKED_BYTES = 2**15
# Ray would store any larger argument anew for each call.
_LARGEST_DIRECT_BYTES = 100 * 2**10


@contextmanager
def as_our_errors() -> Iterator[None]:
    """Turn Ray's errors in the block into `ProcessLost`, or into the error that a task raised."""
    try:
        yield
    except RayError as error:
        cause = error.cause if isinstance(error, RayTaskError) else error
        show(vars(cause).pop("printed", ""))
        if isinstance(cause, RaySystemError) and isinstance(cause.client_exc, Exception):
            cause = cause.client_exc  # Ray could not unpickle an argument or an answer.
            if not isinstance(cause, RunError | RayError):
                raise RunError(f"cannot unpickle on Ray: {brief(cause, 200)}") from None
        if isinstance(cause, ObjectStoreFullError | OutOfDiskError):
            raise RunError(f"Ray has no room for a message: {brief(str(cause), 200)}") from None
        if isinstance(cause, RayError):
            raise ProcessLost(str(cause)) from None
        # Only an error that nobody has worded needs the traceback from the other process.
        raise cause from None if isinstance(cause, RunError | ValueError | MemoryError) else error


def with_prints(task: Callable[[Any], Value], argument: object) -> tuple[Value, str]:
    """Run a task in a worker. What plug-ins print goes back with its answer, or with its error."""
    with held() as lines:
        try:
            return task(argument), lines.getvalue()
        except Exception as error:
            vars(error)["printed"] = lines.getvalue()
            raise


def shown(answer: tuple[Value, str]) -> Value:
    """Print the text that `with_prints` captured in a worker, and return the task's value."""
    value, printed = answer
    show(printed)
    return value


def packed(content: Any, built_in: bool) -> Any:
    """Return a message as Ray should send it: as bytes if small, at half the cost of objects.

    A large one stays as it is, since Ray sends its arrays without a copy. A plug-in's is always
    bytes, with references in place of the plug-in's classes.
    """
    if not built_in:
        return pickled(content)
    large = []

    def is_inline(buffer: pickle.PickleBuffer) -> bool:
        if buffer.raw().nbytes > _LARGEST_PACKED_BYTES:
            large.append(buffer)
        return not large

    data = pickle.dumps(content, protocol=5, buffer_callback=is_inline)
    return content if large else data


def unpacked(content: Any) -> Any:
    return pickle.loads(content) if isinstance(content, bytes) else content


class ActorTransport:
    """Sends to other actors, and waits with no timeout since the driver kills one that hangs."""

    def __init__(self, satellites: Mapping[int, Any]) -> None:
        self._satellites = satellites
        self._last: Packet | None = None
        self._argument: Any = None

    def post(self, satellite: int, packet: Packet) -> Pending:
        if satellite not in self._satellites:  # It is packed with the sender.
            return partial(LOCAL_NODES[satellite].deliver, packet)
        reply = self._satellites[satellite].deliver.remote(satellite, self._prepared(packet))

        def wait() -> Response:
            with as_our_errors():
                response: Response = shown(unpacked(ray.get(reply)))
            return response

        return wait

    def send(self, node: int, tag: Hashable, content: Columns) -> None:
        self._satellites[node].receive.remote(node, packed((tag, content), built_in=True))

    def _prepared(self, packet: Packet) -> Any:
        """Return the packet ready to send. A broadcast is packed once, and stored once if large."""
        last, self._last = self._last, packet
        is_large = isinstance(self._argument, bytes) and len(self._argument) > _LARGEST_DIRECT_BYTES
        if last is None or last.message is not packet.message or last.serial != packet.serial:
            self._argument = packed(packet, packet.built_in)
        elif isinstance(self._argument, Packet) or is_large:
            self._argument = ray.put(self._argument)
        return self._argument
