"""The power flux density on the ground, with the users, the coasts and the protected sites."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from orbitbf.model.earth import WGS84, vertical
from orbitbf.plots.options import USUAL
from orbitbf.plots.rates import keys_of
from orbitbf.plots.style import add_legend, literal, new_figure
from orbitbf.plots.world import coasts_of, draw_sites, land_rings
from orbitbf.results.flux import FluxMap
from orbitbf.results.metrics import label_in, title_of
from orbitbf.results.solution import Solution

_RANGE_DB, _RANGE_WITH_NULLS_DB = 30, 45


def flux_figure(result: Solution, flux: FluxMap) -> Figure:
    """Return the flux map, one journal column wide, in colours that also read in grey."""
    summary, peak_db = result.summary, flux.peak_dbw_m2_mhz
    sites_m = result.site_position_m
    top_db = 0.0 if peak_db is None else peak_db
    density_db = 10 * np.log10(np.maximum(flux.density_w_m2_mhz, 1e-300))
    edge_km = (flux.axis_m[-1] + (flux.axis_m[1] - flux.axis_m[0]) / 2) / 1e3
    title = literal(title_of(label_in(summary)))
    title += ", last slot" * (summary["scenario"]["slots"] > 1)
    with new_figure(USUAL.width_in(1), 3.05) as figure:
        figure.set_layout_engine("compressed")  # Keeps the labels of a square inside the page.
        axes = figure.subplots()
        image = axes.imshow(density_db, "viridis", origin="lower", interpolation="bilinear")
        image.set_extent((-edge_km, edge_km, -edge_km, edge_km))
        image.set_clim(top_db - (_RANGE_DB if sites_m is None else _RANGE_WITH_NULLS_DB), top_db)
        axes.set_autoscale_on(False)
        bar = figure.colorbar(image, pad=0.03, extend="min")
        bar.set_label("Flux density (dBW/m²/MHz)")
        if flux.earth == WGS84:
            coast_km = flux.place_m(vertical(*coasts_of(land_rings()).T[::-1])) / 1e3
            # Near the antipode, neighbours land on opposite sides of the map.
            coast_km[np.hypot(*coast_km.T) > min(2 * edge_km + 500, 18_000)] = np.nan
            axes.plot(*coast_km.T, c="w", lw=0.5)
        served, user_km = result.schedule.any(axis=0), flux.user_m / 1e3
        for chosen, marker, label in ((~served, "x", "No beam"), (served, "o", "User")):
            if chosen.any():
                size = float(np.clip(24 / np.sqrt(chosen.sum()), 0.8, 3.5))
                edge, (east, north) = "k" if marker == "o" else "#FF9999", user_km[chosen].T
                axes.plot(east, north, marker, ms=size, mew=size / 5, mfc="w", c=edge, label=label)
        if peak_db is not None:
            axes.plot(*flux.peak_m / 1e3, "D", ms=7, mew=2.4, mfc="none", c="w")
            axes.plot(*flux.peak_m / 1e3, "D", ms=7, mfc="none", c="k", label="Peak")
            title += f": peak {peak_db:.1f} dBW/m²/MHz"
        if sites_m is not None:
            draw_sites(axes, flux.place_m(flux.earth.up_at(sites_m)) / 1e3, result)
        axes.set(xlabel="East of the users' middle (km)", ylabel="North (km)")
        axes.grid(visible=False)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5], symmetric=True))
        figure.suptitle(title, wrap=True)
        add_legend(figure, keys_of(axes.lines), side="lower")
    return figure
