"""The rates that beams really give, on the true channels and over all subcarriers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orbitbf.arrays import Complex, Real, power
from orbitbf.errors import Caveat
from orbitbf.model.band import Band
from orbitbf.model.bases import to_basis
from orbitbf.model.downlink import Downlink
from orbitbf.model.interference import ASYNCHRONOUS, COHERENT, Interference
from orbitbf.model.limits import LastPrices
from orbitbf.model.links import LinkSet
from orbitbf.model.prices import inverse
from orbitbf.model.protection import Loads
from orbitbf.model.starts import mrt
from orbitbf.model.sums import Reception, reception_of
from orbitbf.model.upper_bound import upper_bound_bps
from orbitbf.results.fading import Estimate, ergodic_rate, instantaneous_rate
from orbitbf.results.limited_bound import limited_bound_bps
from orbitbf.results.one_spot import one_spot_caveat
from orbitbf.settings.options import Options

# Rates are added over the subcarriers in blocks of about this many, which stay in the cache.
_BLOCK_SIZE = 2**15


@dataclass(frozen=True, eq=False)
class Beams:
    """Each satellite's weights and served users, in physical units."""

    keys: list[int]
    """What names each satellite at any time: its place in a pattern, or its catalogue number."""
    served: LinkSet
    analog: Complex
    """(S, N, T): each satellite's analog beams, by antenna and RF chain."""
    digital: Complex
    """(B, S, T, T'): the digital beams in √W. Column j is for the satellite's j-th served user."""


@dataclass(frozen=True, eq=False)
class Design:
    """Beams on a downlink, in an orthonormal basis of the analog beams, with a power limit of 1."""

    downlink: Downlink
    beams: Complex
    """By subband, satellite, stream and basis vector, padded with 0. One subband may serve all."""
    prices: Sequence[LastPrices] = ()
    """The Lagrange multipliers of the flux limits, if the design ended with some."""
    before: "tuple[Design, Loads] | None" = None
    """If power was cut to meet the flux limits: the uncut design, and flux / limit afterwards."""

    @classmethod
    def of(cls, downlink: Downlink, designed: Mapping[int, Complex]) -> "Design":
        """Collect each satellite's beams from a run. A satellite that has none is silent."""
        return cls(downlink, downlink.padded_beams(designed.items(), downlink.band.subbands))

    @classmethod
    def of_beams(cls, downlink: Downlink, beams: Beams) -> "Design":
        """Return the design of these beams, on a downlink with the same satellites and users."""
        assert beams.keys == downlink.keys
        downlink = replace(downlink.serving(beams.served, beams.analog), analog_is_given=True)
        digital = beams.digital[..., : downlink.served.shape[1]] / np.sqrt(downlink.power_w)
        working = (downlink.analog_in_basis @ digital).mT
        return cls(downlink, np.broadcast_to(working, (downlink.band.subbands, *working.shape[1:])))

    def in_watts(self) -> Beams:
        """Return the beams in physical units, with a row for every RF chain that could be used."""
        downlink = self.downlink
        analog = downlink.analog_beams(min(downlink.rf_chains, len(downlink.weights)))
        used = np.sqrt(downlink.power_w) * to_basis(downlink.analog_in_basis) @ self.beams.mT
        digital = np.zeros((*used.shape[:2], *[max(analog.shape[2], used.shape[3])] * 2), complex)
        digital[..., : used.shape[2], : used.shape[3]] = used
        return Beams(downlink.keys, downlink.schedule, analog, digital[:, :, : analog.shape[2]])

    @cached_property
    def loads(self) -> Loads | None:
        """Return the ratios of the flux to its limits, or None if the downlink has no limits."""
        if (protection := self.downlink.protection) is None:
            return None
        return self.before[1] if self.before else protection.loads(self.beams)

    def within_limits(self) -> "Design":
        """Return the design, with each satellite's power reduced until every flux limit holds."""
        if self.loads is None:
            return self
        factor = self.loads.turning_down()
        beams, loads = self.beams * np.sqrt(factor)[..., None, None], self.loads.scaled(factor)
        return replace(self, beams=beams, before=(self, loads))

    def alone(self) -> list[Complex]:
        """Return each satellite's own beams (B, T, r), without the padding."""
        rows = zip(self.beams.swapaxes(0, 1), self.downlink.views.alone, strict=True)
        return [beams[:, : len(view.served), : len(view.analog)] for beams, view in rows]

    def reception(self, model: Interference) -> Reception:
        """Return the served users' true signal and interference, under this model."""
        views = self.downlink.views
        if model.name == COHERENT.name:  # Its M has a row for each stream, which no batch holds.
            return reception_of([replace(v, interference=model) for v in views.alone], self.alone())
        batches = [replace(batch, interference=model) for batch in views.batches]
        return reception_of(batches, (batch.part_of(self.beams) for batch in batches))

    def user_rates_bps(self, model: Interference | None = None) -> Real:
        """Return every user's rate (U,), by default under the downlink's own model."""
        downlink, rates = self.downlink, np.zeros(len(self.downlink.weights))
        reception = self.reception(model or downlink.interference)
        rates[downlink.served_users] = user_rates_bps(reception, downlink.band)
        return rates


@dataclass(frozen=True)
class Score:
    """The rates of one slot."""

    schedule: LinkSet
    user_bps: Real
    coherent_bps: float | None
    asynchronous_bps: float
    mrt_bps: float
    upper_bound_bps: float
    ergodic: Estimate | None
    instantaneous: Estimate | None
    loads: Loads | None
    before_turning_down_bps: float
    warning: Caveat | None
    """A warning, if the interference model does not hold for these beams."""


def score(design: Design, options: Options, slot: int = 0) -> Score:
    """Return a design's rates, with MRT's rate and the upper bound for the living satellites."""
    downlink, user_bps = design.downlink, design.user_rates_bps()
    # Beams may pass the power limit by a rounding, and a rate grows no faster than the power.
    excess = max(1, float(power(design.beams).sum((2, 3)).max()))

    def sum_rate_bps(model: Interference) -> float:
        is_own = model.name == downlink.interference.name
        return float((user_bps if is_own else design.user_rates_bps(model)).sum())

    baseline, bound_bps = _mrt(downlink), _bound_bps(downlink, options.certify)
    if design.before:  # Given beams may be over the limits, so nothing they face is held to them.
        bound_bps = min(bound_bps, limited_bound_bps(downlink, design.prices, baseline.beams))
        baseline = baseline.within_limits()
    return Score(
        downlink.schedule,
        user_bps,
        sum_rate_bps(COHERENT) if downlink.all_in_view else None,  # It needs all U × U of M.
        sum_rate_bps(ASYNCHRONOUS),
        float(baseline.user_rates_bps().sum()),
        excess * bound_bps,
        ergodic_rate(downlink, options, design.alone(), slot) if options.ergodic else None,
        instantaneous_rate(downlink, options, slot) if options.instantaneous else None,
        design.loads,
        float((design.before[0].user_rates_bps() if design.before else user_bps).sum()),
        one_spot_caveat(downlink, design.beams, lambda: design.reception(ASYNCHRONOUS)),
    )


def _mrt(downlink: Downlink) -> Design:
    batches = downlink.assumed_views.batches
    subbands = downlink.band.subbands if batches[0].response.ndim == 4 else 1
    parts = ((batch.satellites, mrt(batch.own_response, batch.strength)) for batch in batches)
    beams = downlink.padded_beams(parts, subbands)
    beams[:, list(downlink.lost)] = 0
    return Design(downlink, beams)


def _bound_bps(downlink: Downlink, certify: bool) -> float:
    views, alive = downlink.widest_views, downlink.alive
    living = np.isin(views.schedule.satellite, alive)
    rows = np.searchsorted(alive, views.schedule.satellite[living])
    links = LinkSet((len(alive), len(views.users)), rows, views.schedule.user[living])
    in_full = [views.alone[index] for index in alive] if certify else None
    return upper_bound_bps(links, views.matched_gain()[:, living], downlink.band, in_full)


def user_rates_bps(reception: Reception, band: Band) -> Real:
    """Return each user's rate, where a subcarrier has its subband's beams but its own path gain."""
    signal, nats = power(reception.signal), np.zeros(reception.signal.shape[1])
    noise, size = inverse(band.relative_gain)[:, None], 1 + _BLOCK_SIZE // len(nats)
    noise[noise == 0] = np.inf
    for block in (slice(first, first + size) for first in range(0, len(noise), size)):
        subband = band.subband[block]
        subband = subband[:1] if subband[0] == subband[-1] else subband
        sinr = reception.interference[subband] + noise[block]
        nats += np.log1p(np.divide(signal[subband], sinr, out=sinr), out=sinr).sum(0)
    return np.asarray(band.spacing_hz * nats / np.log(2))
