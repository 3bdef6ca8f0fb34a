"""Messages from one actor straight to another."""

import pickle
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import ray
from ray import cloudpickle
from ray.exceptions import RayError, RayTaskError

from orbitbf.errors import RunError
from orbitbf.runtime.network import Packet, Pending, ProcessLost, Response

_LARGEST_PACKED_BYTES = 2**15


@contextmanager
def as_our_errors() -> Iterator[None]:
    """A lost process or object is a `ProcessLost`. An error raised in a task stays what it was."""
    try:
        yield
    except RayTaskError as error:
        if isinstance(error.cause, RayError):
            raise ProcessLost(str(error.cause)) from None
        if isinstance(error.cause, RunError | ValueError | MemoryError):
            raise error.cause from None
        raise
    except RayError as error:
        raise ProcessLost(str(error)) from None


def packed(content: Any, built_in: bool) -> Any:
    """Small content as bytes, which Ray passes on as they are, at half its own cost for objects.

    Large content stays as it is, since Ray sends its arrays without a copy. Only a plug-in's
    classes need the slower pickler, which sends them by value.
    """
    large = []

    def is_inline(buffer: pickle.PickleBuffer) -> bool:
        if buffer.raw().nbytes > _LARGEST_PACKED_BYTES:
            large.append(buffer)
        return not large

    data = (pickle if built_in else cloudpickle).dumps(
        content, protocol=5, buffer_callback=is_inline
    )
    return content if large else data


def unpacked(content: Any) -> Any:
    return pickle.loads(content) if isinstance(content, bytes) else content


class ActorTransport:
    """It waits with no timeout: the driver watches all actors, and kills one that hangs."""

    def __init__(self, satellites: Mapping[int, Any]) -> None:
        self._satellites = satellites
        self._last: Packet | None = None
        self._argument: Any = None

    def post(self, satellite: int, packet: Packet) -> Pending:
        reply = self._satellites[satellite].deliver.remote(self._prepared(packet))

        def wait() -> Response:
            with as_our_errors():
                response: Response = unpacked(ray.get(reply))
            return response

        return wait

    def _prepared(self, packet: Packet) -> Any:
        """A broadcast is packed once. From its second use on, a large one is one stored object."""
        last, self._last = self._last, packet
        if last is None or last.message is not packet.message or last.serial != packet.serial:
            self._argument = packed(packet, packet.built_in)
        elif isinstance(self._argument, Packet):
            self._argument = ray.put(packet)
        return self._argument
