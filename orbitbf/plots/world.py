"""The map of a whole constellation: the land, the users by their rates, satellites and links.

land.npz holds Natural Earth's land at 1:50 million, which is in the public domain.
scripts/make_land.py made it, and names its source.
"""

import warnings
from collections.abc import Sequence
from importlib.resources import files
from math import ceil
from textwrap import shorten

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MultipleLocator

from orbitbf.arrays import Real
from orbitbf.model.earth import WGS84, latitude_longitude_deg
from orbitbf.plots.looks import Look
from orbitbf.plots.options import USUAL, FigureOptions
from orbitbf.plots.rates import RATE_LABEL, RateColours, keys_of
from orbitbf.plots.style import add_legend, literal, new_figure
from orbitbf.results.caveats import ROUNDING_DB
from orbitbf.results.metrics import label_in, title_of
from orbitbf.results.solution import Solution
from orbitbf.results.top_view import TopView
from orbitbf.units import quantity

_BREAK = np.full((1, 2), np.nan)
_KM_PER_DEG = WGS84.mean_radius_m * np.pi / 180e3
# Beyond this latitude a grid of degrees tears a region apart.
_POLAR_DEG = 78
# A smaller map would show no satellite, and little of a coast.
_LEAST_SPAN_DEG = 8
# More users than this would hide each other as dots, so the map shows means over square cells.
_MOST_DOTS = 400
_CELL_IN = 0.06
# Turning a design down to a mask leaves a binding site a few tenths of a dB under its limit.
_BINDING_DB, _MOST_NAMED_SITES = 0.5, 5
_TICK_STEPS_DEG = (2, 5, 10, 15, 30, 60, 90)


class WorldMap:
    """A map that zooms to the users: in degrees, or from above a pole if they lie around one."""

    def __init__(self, axes: Axes, views: Sequence[TopView]) -> None:
        self._axes, self._frame = axes, Frame(views[0])
        self._width_in = axes.figure.bbox.width / axes.figure.dpi
        self._has_cells = len(views[0].user_m) > _MOST_DOTS
        rates = [self._cells(view)[1] if self._has_cells else view.user_rate_bps for view in views]
        self._colours = RateColours(np.nan_to_num(np.ravel(rates)))
        label = "Mean rate per user (Mbit/s)" if self._has_cells else RATE_LABEL
        self._colours.add_bar(axes, self._frame.is_low(self._width_in), label)
        self._frame.draw_ground(axes)
        # Tens of thousands of marks would make a PDF that no viewer can open.
        axes.set_rasterization_zorder(4)
        axes.spines[:].set(visible=True, zorder=5)
        axes.set_axisbelow(False)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_zorder(5)

    def draw(self, view: TopView, links: Sequence[Sequence[int]] = ()) -> list[Artist]:
        """Draw the users, the satellites that transmit, and the inter-satellite `links`."""
        axes, frame = self._axes, self._frame
        below = frame.place(degrees_below(view.transmitting_m))
        area = frame.height_in(self._width_in) ** 2 / frame.shape
        size = float(np.clip(14 * np.sqrt(area / max(1, len(below))), 0.9, 5))
        if self._has_cells:
            marks = self._colours.draw_cells(axes, *self._cells(view))
        else:
            users = frame.place(degrees_below(view.user_m))
            marks = self._colours.draw_users(axes, users, view.user_rate_bps, area)
        grey = "0.35" if size > 2 else "0.65"  # A swarm must not outshine the users.
        label = "Transmitting satellite"
        marks += axes.plot(*below.T, "^", c=grey, ms=size, mew=0, zorder=1.5, label=label)
        if len(links):
            ends = view.satellite_m[np.unique(np.sort(links, axis=1), axis=0)]
            steps = np.linspace(0, 1, 9)[:, None]
            paths = degrees_below((1 - steps) * ends[:, :1] + steps * ends[:, 1:])
            paths[..., 0] = np.unwrap(paths[..., 0], period=360)  # The short way round.
            x, y = frame.line(np.insert(paths, 0, np.nan, axis=1).reshape(-1, 2)).T
            width = np.clip(size / 7, 0.25, 0.4)
            marks += axes.plot(x, y, c="#7FA8D0", lw=width, zorder=1.4, label="Link")
        return marks

    def name_users(self, names: Sequence[str], view: TopView) -> None:
        """Write no names, which would hide the users at this scale."""

    def _cells(self, view: TopView) -> tuple[Sequence[Real], Real]:
        """Return a grid's edges, and each cell's mean rate, in which users with no rate count."""
        frame = self._frame
        rows = frame.height_in(self._width_in) / _CELL_IN
        counts = ceil(rows / frame.shape), ceil(rows)
        edges = list(map(np.linspace, frame.low, frame.high, counts))
        x, y = frame.place(degrees_below(view.user_m)).T
        users = np.histogram2d(x, y, edges)[0]
        total = np.histogram2d(x, y, edges, weights=view.user_rate_bps)[0]
        return edges, total / np.where(users > 0, users, np.nan)


class Frame:
    """A map's projection, and the corners `low` and `high` of what it shows.

    A region's frame holds its users and the satellites that serve them.
    """

    def __init__(self, view: TopView) -> None:
        degrees = degrees_below(view.user_m)
        longitude, latitude = np.sort(degrees[:, 0]), degrees[:, 1]
        gaps = np.diff(longitude, append=longitude[0] + 360)
        span = 360 - gaps.max()
        side = int(np.sign(latitude[0]))
        is_around = abs(latitude).max() > _POLAR_DEG or span > 150
        self._pole = side if is_around and (side * latitude).min() > 55 else 0
        is_global = span > 240 and not self._pole
        # A region's seam lies in the widest gap between users, which need not be the date line.
        self._middle = 0 if is_global else longitude[gaps.argmax()] - span / 2
        places = self.place(degrees)
        if not is_global:
            places = np.r_[places, self.place(degrees_below(view.transmitting_m))]
        middle = (places.min(0) + places.max(0)) / 2
        self._stretch = 1 if self._pole or is_global else 1 / np.cos(np.radians(middle[1]))
        least = _LEAST_SPAN_DEG * (_KM_PER_DEG if self._pole else 1)
        width, height = (1.15 * np.ptp(places, axis=0) / [self._stretch, 1]).clip(least)
        reach = np.array([max(width, height) * self._stretch, max(height, width / 3)]) / 2
        reach[0] += 360 * is_global
        self.low, self.high = middle - reach, middle + reach
        if not self._pole:
            limits = [self._middle - 180, -90], [self._middle + 180, 90]
            self.low, self.high = np.clip([self.low, self.high], *limits)

    @property
    def shape(self) -> float:
        """The frame's height over its width."""
        width, height = self.high - self.low
        return float(height * self._stretch / width)

    def height_in(self, width_in: float) -> float:
        """Return the height of the map with its colour bar, in a figure that wide."""
        if self.is_low(width_in):
            return 0.7 + (width_in - 0.65) * self.shape
        return min(4.5, (width_in - 1.15) * self.shape)

    def is_low(self, width_in: float) -> bool:
        """Return True if the map would be shorter than the label of a colour bar beside it."""
        return (width_in - 1.15) * self.shape < 1.4

    def place(self, degrees: Real) -> Real:
        """Project longitudes and latitudes (..., 2) to the map's x and y (..., 2)."""
        longitude, latitude = np.moveaxis(degrees, -1, 0)
        if not self._pole:
            west = self._middle - 180
            return np.stack([(longitude - west) % 360 + west, latitude], axis=-1)
        angle, distance_km = np.radians(longitude), (90 - self._pole * latitude) * _KM_PER_DEG
        x, y = distance_km * np.sin(angle), -self._pole * distance_km * np.cos(angle)
        return np.stack([x, y], axis=-1)

    def copies(self, path: Real) -> list[Real]:
        """Project a path (points, 2) in degrees, once for each 360° shift at which it shows."""
        if self._pole:
            return [self.place(path)]
        west, east = np.nanmin(path[:, 0]), np.nanmax(path[:, 0])
        turns = range(ceil((self.low[0] - east) / 360), ceil((self.high[0] - west) / 360))
        return [np.add(path, [360 * turn, 0]) for turn in turns]

    def line(self, path: Real) -> Real:
        """Project a path to one line (points, 2), repeated after a NaN where the map wraps."""
        return np.concatenate([_BREAK, *(np.r_[copy, _BREAK] for copy in self.copies(path))])

    def draw_ground(self, axes: Axes) -> None:
        """Draw the land, its coasts, and the ticks of latitude and longitude."""
        # Seen from above one pole, the land around the other would enclose everything.
        rings = [ring for ring in land_rings() if (self._pole * ring[:, 1]).max() >= 0]
        land = Outline.make_compound_path(*(Outline(ring, closed=True) for ring in rings))
        points, codes = np.asarray(land.vertices), np.asarray(land.codes)
        for copy in self.copies(points):
            axes.add_artist(PathPatch(Outline(copy, codes), fc="0.925", lw=0, zorder=0))
        axes.plot(*self.line(coasts_of(rings)).T, color="0.62", linewidth=0.3, zorder=1)
        xlim, ylim = np.transpose([self.low, self.high])
        axes.set(xlim=xlim, ylim=ylim, aspect=self._stretch, anchor="N")
        axes.grid(visible=False)
        if self._pole:
            x, y = np.meshgrid(*np.linspace(self.low, self.high, 100).T)
            latitude = self._pole * (90 - np.hypot(x, y) / _KM_PER_DEG)
            circles = axes.contour(x, y, latitude, 4, colors="0.4", linewidths=0.3, linestyles=":")
            axes.clabel(circles, fmt=_latitude, fontsize=6, zorder=1.2)
            axes.locator_params(nbins=4)
            axes.set_xlabel("From the pole toward 90°E (km)")
            axes.set_ylabel(f"From the pole toward {180 if self._pole > 0 else 0}° (km)")
            return
        across = 7 if axes.figure.bbox.width > 5 * axes.figure.dpi else 4
        for axis, name, most in ((axes.xaxis, _longitude, across), (axes.yaxis, _latitude, 6)):
            span = np.ptp(axis.get_view_interval())
            step = next((step for step in _TICK_STEPS_DEG if step * most >= span), 90)
            axis.set_major_locator(MultipleLocator(step))
            axis.set_major_formatter(FuncFormatter(name))


def world_figure(result: Solution, links: bool = False, options: FigureOptions = USUAL) -> Figure:
    """Return the world map. `links` adds the inter-satellite links that the run used."""
    view, width_in = TopView.of(result), options.width_in(2)
    if links and not result.summary["isl"]["links"]:
        warnings.warn("the map has no links, since the scheme's iterations used none", stacklevel=1)
    frame = Frame(view)
    with new_figure(width_in, frame.height_in(width_in) + 0.72) as figure:
        world = WorldMap(axes := figure.subplots(), [view])
        marks = world.draw(view, result.summary["isl"]["links"] if links else ())
        if result.site_position_m is not None:
            marks += draw_sites(axes, frame.place(degrees_below(result.site_position_m)), result)
        title = headline(result)
        if without := np.sum(view.user_rate_bps == 0):  # A cell's mean does not show them.
            title += f", of whom {without:,} get{'s' * int(without == 1)} no rate"
        add_legend(figure, keys_of(marks), title if options.title else None)
    return figure


def headline(result: Solution) -> str:
    """Return a title such as `Star: 19.20 Gbit/s for 5,000 users`."""
    scheme, users = literal(title_of(label_in(result.summary))), len(result.user_rate_bps)
    rate = quantity(result.sum_rate_bps, "bit/s", 4)
    return f"{scheme}: {rate} for {users:,} user{'s' * (users > 1)}"


def degrees_below(position_m: Real) -> Real:
    """Return the longitude and geodetic latitude (..., 2) below positions (..., 3)."""
    return np.stack(latitude_longitude_deg(WGS84.up_at(position_m))[::-1], axis=-1)


def land_rings() -> list[Real]:
    """Return the outlines of land and of lakes, each as longitudes and latitudes (points, 2)."""
    with files(__package__).joinpath("land.npz").open("rb") as file, np.load(file) as stored:
        return np.split(stored["steps"].cumsum(axis=1).T / stored["per_degree"], stored["starts"])


def coasts_of(rings: Sequence[Real]) -> Real:
    """Return the coasts of land outlines as one line (points, 2) in degrees. NaN breaks it."""
    points = np.concatenate([part for ring in rings for part in (_BREAK, ring)])
    # Where the data cuts a continent, at the date line and at the pole, there is no coast.
    on_cut = (abs(points) >= [179.99, 89.9]).any(axis=1)
    return np.insert(points, np.flatnonzero(on_cut & np.roll(on_cut, 1)), np.nan, axis=0)


def draw_sites(axes: Axes, places: Real, result: Solution) -> list[Artist]:
    """Mark the protected sites at `places` (P, 2) that are on the map, and name them if few."""
    limits, (low, high) = result.summary["limits"], axes.viewLim.get_points()
    margin_db = np.array(limits["site_margin_db"], float)
    shown, marks = ((low <= places) & (places <= high)).all(axis=1), list[Artist]()
    are_few, least = shown.sum() <= _MOST_NAMED_SITES, 20 / np.sqrt(1 + shown.sum())
    is_over, binds = margin_db < -ROUNDING_DB, margin_db < _BINDING_DB
    for chosen, colour, size, label in (
        (~binds, "k", 1.4, "Protected site"),
        (binds & ~is_over, "#F0500C", 2.8, "Site at its limit"),
        (is_over, "#D4007A", 2.8, "Site over its limit"),
    ):
        # A large mark is hollow, so that the null within it shows.
        look: Look = {"mfc": "none" if are_few else "w", "mew": 1 if are_few else size / 4}
        look |= {"c": colour, "ms": np.clip(least, size, 8), "zorder": 3.5, "label": label}
        marks += axes.plot(*places[chosen & shown].T, "s", **look) if any(chosen & shown) else []
    for site in np.flatnonzero(shown & are_few):
        name = literal(shorten(limits["site_names"][site], 24, placeholder="…"))
        text = axes.annotate(name, places[site], (0, 7), textcoords="offset points", size=6.5)
        text.set(ha="center", in_layout=False, zorder=6)
        text.set_path_effects([withStroke(linewidth=1.8, foreground="white")])
    return marks


def _longitude(degrees: float, _position: int = 0) -> str:
    degrees = (degrees + 180) % 360 - 180
    return f"{abs(degrees):g}°{'' if degrees % 180 == 0 else 'E' if degrees > 0 else 'W'}"


def _latitude(degrees: float, _position: int = 0) -> str:
    return f"{abs(degrees):g}°{'' if degrees == 0 else 'N' if degrees > 0 else 'S'}"
