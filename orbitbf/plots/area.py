"""The map of one area: its users, the points below its satellites, and their beams."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.transforms import Bbox

from orbitbf.arrays import Mask, Real, unit
from orbitbf.model.earth import east_north
from orbitbf.plots.rates import RateColours
from orbitbf.plots.style import literal
from orbitbf.results.top_view import TopView

# Where a name may stand: ever further from its user, in points, and at these angles.
_PLACES = list(product((4, 11, 19, 28), np.radians([45, 135, -45, -135, 0, 180, 90, -90])))


class AreaMap:
    """A map in kilometres east and north of the users' centroid, with room for every time step.

    With a single step, satellites that would shrink the users to a speck stand at the rim instead.
    """

    def __init__(self, axes: Axes, views: Sequence[TopView]) -> None:
        self._axes, users = axes, views[0].user_m
        self._plane = np.array(east_north(unit(users.mean(axis=0)))).T / 1e3
        self._radius_m = np.linalg.norm(users, axis=1).mean()
        self._users_km = users @ self._plane
        places = np.concatenate([self._users_km, *map(self._below, views)])
        users_span, span = (np.ptp(km, axis=0).max() for km in (self._users_km, places))
        if len(views) == 1 and 1 < users_span < span / 2:
            places, span = self._users_km, 1.45 * users_span
        self._middle, self._reach = (places.min(0) + places.max(0)) / 2, max(span / 2, 1) + 1e-6
        self._users_in2 = max(1, 7 * (users_span / self._reach / 2) ** 2)
        axes.update_datalim(self._middle + np.array([[-1], [1]]) * self._reach)
        axes.set(xlabel="East (km)", ylabel="North (km)", aspect="equal", adjustable="datalim")
        axes.autoscale_view()
        axes.locator_params(nbins=6, steps=[1, 2, 5])
        self._colours = RateColours(np.concatenate([view.user_rate_bps for view in views]))
        self._colours.add_bar(axes)

    def draw(self, view: TopView) -> list[Artist]:
        """Draw the users, satellites and beams, and return the artists. Width shows beam power."""
        axes, (below_km, is_far) = self._axes, self._within_rim(view)
        marks = self._colours.draw_users(axes, self._users_km, view.user_rate_bps, self._users_in2)
        size = float(np.clip(30 / np.sqrt(len(below_km)), 2.5, 6))
        kinds = (~is_far, "white", "Satellite"), (is_far, "0.7", "Toward a far satellite")
        for chosen, face, label in (kind for kind in kinds if kind[0].any()):
            x, y = below_km[chosen].T
            marks += axes.plot(x, y, "k^", ms=size, mfc=face, mew=0.7, zorder=2.5, label=label)
        ends = np.stack([below_km[view.beams[:, 0]], self._users_km[view.beams[:, 1]]], axis=1)
        beams = LineCollection(list(ends), linewidths=0.2 + 2 * view.shares, colors="0.7", zorder=1)
        return [*marks, *axes.plot([], c="0.7", label="Beam, by power"), axes.add_collection(beams)]

    def name_users(self, names: Sequence[str], view: TopView) -> None:
        """Write each user's name in the nearest free place. Nothing may change the layout later."""
        self._axes.figure.draw_without_rendering()  # type: ignore[union-attr]
        axes, point = self._axes, self._axes.figure.dpi / 72
        marks = axes.transData.transform(np.r_[self._users_km, self._within_rim(view)[0]])
        taken = [Bbox([mark, mark]).padded(2.5 * point) for mark in marks]
        for name, place, mark in zip(names, self._users_km, marks, strict=False):
            text = axes.annotate(literal(name), place, (0, 0), textcoords="offset points", size=6.5)
            text.set(ha="center", va="center", in_layout=False, zorder=2.4)
            text.set_bbox({"facecolor": "white", "linewidth": 0, "pad": 0.3})
            half = np.array(text.get_window_extent().size) / 2
            options = []
            for distance, angle in _PLACES:
                way = np.array([np.cos(angle), np.sin(angle)])
                middle = mark + distance * point * way + np.sign(way.round(3)) * half
                box = Bbox([middle - half, middle + half])
                outside = sum(not axes.bbox.contains(*corner) for corner in box.get_points())
                options.append((box.count_overlaps(taken) + 9 * outside, distance, way, box))
            _, distance, way, box = min(options, key=lambda option: option[0])
            text.set_position(tuple((box.min + half - mark) / point))
            taken.append(box.padded(0.5 * point))
            if distance > _PLACES[0][0]:
                ends = axes.transData.inverted().transform([mark, mark + distance * point * way])
                axes.plot(*ends.T, color="black", linewidth=0.3)

    def _below(self, view: TopView) -> Real:
        return np.asarray(self._radius_m * unit(view.satellite_m) @ self._plane)

    def _within_rim(self, view: TopView) -> tuple[Real, Mask]:
        """Return satellites' places in km, with far ones moved to the edge, and a mask of those."""
        offsets = self._below(view) - self._middle
        excess = np.maximum(abs(offsets).max(axis=1) / self._reach, 1)
        return self._middle + offsets / excess[:, None], excess > 1
