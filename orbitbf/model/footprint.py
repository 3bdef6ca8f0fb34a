"""The ground that each satellite sees, and the ratio of its flux to the flux mask there.

A point is given by its azimuth about the nadir and its angle of arrival. The mask bends at fixed
angles of arrival, so the search for the peak can follow a bend by changing only the azimuth.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbitbf.arrays import Complex, Indices, Real, inner, unit
from orbitbf.model.bases import Bases, to_basis
from orbitbf.model.batch import ViewBatch, padded
from orbitbf.model.channel import GeometricChannels
from orbitbf.model.earth import Earth
from orbitbf.model.limits import MASK_KNEES_DEG, MaskPoints

_POINTS_PER_BEAM = 4
# A mask is evaluated at about this many points at a time, which stay in the processor's cache.
_POINTS_AT_ONCE = 2**14
# At each halving of its step, the search keeps the points that are within this share of the best.
# A peak's loss between two points falls with the square of their distance.
_WORTH_FOLLOWING = (0.85, 0.93, 0.97, 0.985, 0.993, 0.997, 0.999)
_AROUND = np.stack(np.meshgrid([0, -1, 1], [0, -1, 1])).reshape(2, 1, 1, -1)


@dataclass(frozen=True, eq=False)
class Footprints:
    channels: GeometricChannels
    bases: Bases
    earth: Earth
    mask_dbw_m2_mhz: tuple[float, float]
    density_w_mhz: float
    """A satellite's power spectral density at full power."""

    @cached_property
    def grid(self) -> Real:
        """Return the points (4, G) at which every satellite's flux is sampled, 4 to a beam's width.

        The rows are the azimuth about the nadir, the angle of arrival, and the spacing in each, in
        radians.
        """
        spacing = 2 / (_POINTS_PER_BEAM * max(8, *self.channels.radio.array))
        lowest_m = np.linalg.norm(self.channels.satellites.position_m, axis=1).min()
        limb = self.earth.radius_m / lowest_m
        spacing = min(spacing, limb / 8)  # Direction cosines, as is the radius of the limb.
        arrival = np.arccos(np.arange(spacing / 2, limb, spacing) / limb)
        arrival = np.union1d(arrival, np.radians(np.arange(0, MASK_KNEES_DEG[1] + 1, 5)))
        gaps = np.diff(arrival, prepend=0, append=np.pi / 2)
        counts = np.ceil(2 * np.pi * limb * np.cos(arrival) / spacing).astype(int)
        azimuth = np.concatenate([np.arange(count) / count for count in counts])
        rings = arrival, 2 * np.pi / counts, np.maximum(gaps[:-1], gaps[1:])
        return np.array([2 * np.pi * azimuth, *(np.repeat(values, counts) for values in rings)])

    def points(self, satellites: Indices, azimuth: Real, arrival: Real) -> Real:
        """Return the ground points (S, n, 3) at these azimuths and angles of arrival."""
        # They are found on the Earth stretched to a sphere.
        stretch = np.array([1, 1, 1 / (1 - self.earth.flattening)])
        position_m = self.channels.satellites.position_m[satellites] * stretch
        up = unit(position_m)
        along = unit(np.cross(self.channels.satellites.axes[satellites, 0], up))
        ratio = self.earth.radius_m / np.linalg.norm(position_m, axis=1, keepdims=True)
        cosine, sine = np.cos(arrival), np.sin(arrival)
        off_nadir = ratio * cosine
        depth = np.sqrt(1 - off_nadir**2)
        outward, height = depth * cosine - off_nadir * sine, off_nadir * cosine + depth * sine
        local = np.stack([outward * np.cos(azimuth), outward * np.sin(azimuth), height], -1)
        frame = np.stack([np.cross(up, along), along, up], 1) * self.earth.radius_m / stretch
        return np.asarray(local @ frame)

    def load_per_gain(self, satellites: Indices, point_m: Real) -> Real:
        """Return the ratio (S, n) of flux to the mask at these points, at full power and 0 dBi."""
        way_m = self.channels.satellites.position_m[satellites, None] - point_m
        squared_m2 = np.einsum("sni,sni->sn", way_m, way_m)
        sine = np.einsum("sni,sni->sn", way_m, self.earth.up_at(point_m)) / np.sqrt(squared_m2)
        arrival_deg = np.degrees(np.arcsin(np.minimum(sine, 1)))
        limit_db = np.interp(arrival_deg, MASK_KNEES_DEG, self.mask_dbw_m2_mhz)
        return np.asarray(self.density_w_mhz / (4 * np.pi * squared_m2) * 10 ** (-limit_db / 10))

    def mask_points(self, batch: ViewBatch, users: Indices) -> MaskPoints:
        """Return the grid points and served users at which beams could break the flux mask.

        `users` maps the views' user indices to those among all users.
        """
        kept, mixing = [], to_basis(batch.analog)
        served_m = self.channels.users.position_m[users[batch.streams]]
        for rows in self._groups(np.arange(len(batch.satellites))):
            group = batch.satellites[rows]
            # A user may stand above the surface, where the mask does not hold.
            below_m = self.earth.position(self.earth.up_at(served_m[rows]))
            point_m = np.hstack([self.points(group, *self.grid[:2]), below_m])
            scale = self.load_per_gain(group, point_m)
            scale[:, -len(batch.served) :] *= batch.streams[rows] >= 0
            response = self.bases.pattern(self.channels, group, point_m, mixing[rows])
            at_risk = inner(response, response) * scale > 1
            for toward, factor, points in zip(response, scale, at_risk, strict=True):
                kept.append(toward[points].T * np.sqrt(factor[points]))
        return MaskPoints.at(padded(kept), len(batch.mean))

    def peaks(self, digital: Complex) -> Real:
        """Return each satellite's peak ratio (S,) of flux to the mask, for beams (S, T, T)."""
        peak = np.zeros(len(digital))
        for group in self._groups(np.flatnonzero(digital.any((1, 2)))):
            peak[group] = self._search(group, digital[group])
        return peak

    def _groups(self, satellites: Indices) -> Iterator[Indices]:
        size = 1 + _POINTS_AT_ONCE // self.grid.shape[1]
        return (satellites[first : first + size] for first in range(0, len(satellites), size))

    def _search(self, satellites: Indices, digital: Complex) -> Real:
        """Return each satellite's peak ratio (S,) of flux to the mask, anywhere on the ground.

        It starts at the loudest of the sampled points, and searches between them in finer steps.
        """

        def load_at(azimuth: Real, arrival: Real) -> Real:
            point_m = self.points(satellites, azimuth, arrival)
            response = self.bases.pattern(self.channels, satellites, point_m, digital)
            return inner(response, response) * self.load_per_gain(satellites, point_m)

        place = np.broadcast_to(self.grid[:, None], (4, len(satellites), self.grid.shape[1]))
        load = load_at(*self.grid[:2])
        for halving, share in enumerate(_WORTH_FOLLOWING, start=1):
            count = (load > share * load.max(1, keepdims=True)).sum(1).max(initial=1)
            best = np.argpartition(-load, count - 1, axis=1)[:, :count]
            place = np.take_along_axis(place, best[None], 2)
            azimuth, arrival = place[:2, ..., None] + _AROUND * place[2:, ..., None] / 2**halving
            near = np.array([azimuth, np.maximum(arrival, 0)])
            load = load_at(*near.reshape(2, len(satellites), -1)).reshape(azimuth.shape)
            place[:2] = np.take_along_axis(near, load.argmax(2)[None, ..., None], 3)[..., 0]
            load = load.max(2)
        return np.asarray(load.max(1))
