"""The flux limits on one downlink: adding them to the views, and checking beams against them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orbitbf.arrays import Complex, Indices, Real, from_db, power, unit
from orbitbf.model.bases import Bases, to_basis
from orbitbf.model.batch import Views, gathered
from orbitbf.model.channel import GeometricChannels
from orbitbf.model.footprint import Footprints
from orbitbf.model.limits import Limits
from orbitbf.model.links import LinkSet


@dataclass(frozen=True)
class Loads:
    """The ratios of flux to its limits on each subband. A ratio above 1 breaks a limit."""

    peak: Real
    """(B, S): each satellite's greatest ratio of flux to the mask, or 0 with no mask."""
    links: LinkSet
    """From satellites to the sites that can hear them."""
    shares: Real
    """(B, L): the flux that each link brings to its protected site, divided by the site's limit."""

    def scaled(self, factor: Real) -> "Loads":
        """Return the loads once each satellite's power is multiplied by its factor (B, S)."""
        return Loads(self.peak * factor, self.links, self.shares * factor[:, self.links.satellite])

    def turning_down(self) -> Real:
        """Return the factors (B, S) on the satellites' powers that meet every flux limit.

        A satellite above its mask is turned down until its peak meets it. At a protected site, the
        strongest satellites' flux is capped at one level, and the weaker ones are left alone.
        """
        links, factor = self.links, 1 / np.maximum(self.peak * (1 + 1e-9), 1)
        shares, level = self.scaled(factor).shares, np.zeros((len(factor), links.shape[1]))
        while True:  # Newton's method on a concave, piecewise linear function ends exactly.
            capped = links.per_user(1.0 * (shares > level[:, links.user]))
            room = 1 - 1e-9 - links.per_user(np.minimum(shares, level[:, links.user]))
            if not ((capped > 0) & (room > 1e-12)).any():
                break
            level += np.maximum(room, 0) / np.maximum(capped, 1)
        allowed = np.ones_like(factor)
        ratio = np.minimum(level[:, links.user], shares) + 1e-300
        np.minimum.at(allowed.T, links.satellite, (ratio / (shares + 1e-300)).T)
        return np.asarray(factor * allowed)


@dataclass(frozen=True, eq=False)
class Protection:
    limits: Limits
    channels: GeometricChannels
    bases: Bases
    analog: Complex
    """(S, r, T): each satellite's F in its basis."""
    views: Views
    """The true views. Each list in this class follows the order of their batches."""
    site_links: LinkSet
    """From the satellites to the protected sites."""
    density_w_mhz: float
    """A satellite's power spectral density at full power."""

    @cached_property
    def site_columns(self) -> list[tuple[Indices, Complex]]:
        """Return, per `ViewBatch`, its indices (S, P) in `site_links` and channels (S, P, r).

        The channels are scaled so that the power which a site receives is its flux / limit.
        """
        links, sites, columns = self.site_links, self.limits.sites, []
        places = replace(links, user=np.arange(len(links))).padded(links.counts.max(initial=0))
        for batch in self.views.batches:
            place = places[batch.satellites, : links.counts[batch.satellites].max()]
            response = np.zeros((*place.shape, batch.analog.shape[1]), complex)
            if sites and place.size:
                point_m, mixing = sites.ground.position_m[links.user[place]], to_basis(batch.analog)
                response = self.bases.pattern(self.channels, batch.satellites, point_m, mixing)
                response *= np.sqrt(gathered(self._site_gain, place))[..., None]
            columns.append((place, response))
        return columns

    def added_to(self, views: Views) -> Views:
        """Return the views with the sites as further users, and with each `MaskPoints` attached."""
        links, (count, users), batches = self.site_links, views.links.shape, []
        shape, footprints = (count, users + links.shape[1]), self._footprints
        for batch, (place, response) in zip(views.batches, self.site_columns, strict=True):
            nothing = np.zeros((len(batch.mean), *place.shape))
            numbers = gathered(links.user + users + 1, place) - 1
            wider = replace(
                batch,
                response=np.concatenate([batch.response, response], axis=1),
                mean=np.concatenate([batch.mean, nothing], axis=2),
                variance=np.concatenate([batch.variance, nothing + (place >= 0)], axis=2),
                users=np.concatenate([batch.users, numbers], axis=1),
                run_users=shape[1],
                _mask=footprints.mask_points(batch, self.views.users) if footprints else None,
            )
            batches.append(wider)
        in_view = replace(views.links, shape=shape)
        in_view = in_view.union(LinkSet(shape, links.satellite, links.user + users))
        anchors, loudest = np.full(links.shape[1], -1), links.best_of_user(self._site_gain)
        anchors[links.user[loudest]] = links.satellite[loudest]
        schedule, site_anchors = replace(views.schedule, shape=shape), tuple(anchors.tolist())
        return Views(views.users, in_view, schedule, batches, views.all_in_view, site_anchors)

    def loads(self, beams: Complex) -> Loads:
        """Return the ratios of flux to its limits, for all satellites' beams (B, S, T, r)."""
        shares = np.zeros((len(beams), len(self.site_links) + 1))
        for batch, (place, response) in zip(self.views.batches, self.site_columns, strict=True):
            shares[:, place] = power(batch.part_of(beams) @ response.mT).sum(-2)
        peak = np.zeros(beams.shape[:2])
        if self._footprints:
            peak[:] = list(map(self._footprints.peaks, to_basis(self.analog) @ beams.mT))
        return Loads(peak, self.site_links, shares[:, :-1])

    @cached_property
    def _footprints(self) -> Footprints | None:
        mask, earth = self.limits.mask_dbw_m2_mhz, self.limits.earth
        return mask and Footprints(self.channels, self.bases, earth, mask, self.density_w_mhz)

    @cached_property
    def _site_gain(self) -> Real:
        """Return flux / limit (L,) on each link to a protected site, at full power and 0 dBi."""
        links = self.site_links
        if (sites := self.limits.sites) is None:
            return np.zeros(0)
        ground = sites.ground.among(links.user)
        way_m = self.channels.satellites.position_m[links.satellite] - ground.position_m
        gain = sites.antenna_gain(links.user, unit(way_m)) * (np.vecdot(way_m, ground.up) > 0)
        limit = from_db(sites.limit_dbw_m2_mhz)[links.user]
        return np.asarray(self.density_w_mhz * gain / (4 * np.pi * power(way_m).sum(1) * limit))
