"""The messages that set the starting beams from the best powers if there were no interference.

Satellites report their channel gains, and get back the SINR that each of their users should have.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from orbitbf.arrays import Indices, Real
from orbitbf.model.links import LinkSet
from orbitbf.model.prices import best_prices
from orbitbf.model.starts import price_start_of
from orbitbf.protocol.satellite import Message, Satellite

Gains = list[tuple[Indices | None, Real]]
"""For each satellite: its users' positions in the sender's list (None for all), and their SNRs."""


class SendGains(Message[Gains]):
    def answer(self, satellite: Satellite) -> Gains:
        return [(None, satellite.view.matched_gain().mean(0))]

    def merge(self, replies: list[Gains], streams: list[Indices]) -> Gains:
        return [
            (rows if within is None else rows[within], gain)
            for reply, rows in zip(replies, streams, strict=True)
            for within, gain in reply
        ]


@dataclass(frozen=True)
class StartFrom(Message[None]):
    """Set a satellite's starting beams, from each stream's SINR under the best split of power."""

    sinr: Real

    @classmethod
    def prices_of(cls, gains: Gains, weights: Real) -> Self:
        rows, values = zip(*gains, strict=True)
        links = LinkSet.of_rows(rows, len(weights))
        return cls(best_prices(links, np.concatenate(values), weights).sinr)

    def cut(self, streams: Indices) -> Self:
        return type(self)(self.sinr[streams])

    def answer(self, satellite: Satellite) -> None:
        satellite.beams = price_start_of(satellite.view, self.sinr, satellite.objective.weights)


class StartAlone(Message[None]):
    """Set the starting beams from the satellite's own users alone, using no link."""

    def answer(self, satellite: Satellite) -> None:
        gain = satellite.view.matched_gain().mean(0)
        weights = satellite.objective.weights[..., satellite.view.served]
        streams = np.arange(gain.shape[-1])
        rows = zip(np.atleast_2d(gain), np.atleast_2d(weights), strict=True)
        sinr = [StartFrom.prices_of([(streams, row)], weight).sinr for row, weight in rows]
        StartFrom(np.reshape(sinr, gain.shape)).answer(satellite)
