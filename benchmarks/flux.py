"""Flux limits: the figures of docs/flux.md.

Usage: flux.py area | shell | figure OUT.svg
"""

import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np

import orbitbf
from measuring import announce, report, row, shrunk, sized
from orbitbf.execution import execute
from orbitbf.files.cities import largest_cities
from orbitbf.model.earth import PAPER_EARTH, latitude_longitude_deg, vertical
from orbitbf.model.placement import Area
from orbitbf.planning.prepare import prepare
from orbitbf.plots.options import USUAL
from orbitbf.plots.style import new_figure, save
from orbitbf.results.scoring import Design
from orbitbf.runtime.pool import InlinePool

DROPS, CITIES, DISHES = sized((5, 5000, 1000), (1, 8, 2))
AREA = orbitbf.Scenario(
    **shrunk(sats=16, subbands=1, scheme="peer", backend="inline", max_iterations=300)
)
SHELL = orbitbf.Scenario(
    **shrunk(walker="53:1584/72/17@550", sats="all", scheduler="price", backend="inline")
)
SCRATCH = tempfile.TemporaryDirectory()


def sites_file(header: str, rows: list[str]) -> Path:
    path = Path(SCRATCH.name, f"{len(list(Path(SCRATCH.name).iterdir()))}.csv")
    path.write_text("\n".join([header, *rows]))
    return path


def three_sites(seed: int) -> Path:
    """Return a file of sites at random within 300 km of the area's centre, which allow -140."""
    up = Area(PAPER_EARTH, vertical(0, 0), 300e3).scatter(3, np.random.default_rng(seed))
    places = zip(*latitude_longitude_deg(up), strict=True)
    return sites_file("lat,lon,limit", [f"{lat:.5f},{lon:.5f},-140" for lat, lon in places])


def three_ways(scenario: orbitbf.Scenario, **limits: object) -> tuple[float, float, orbitbf.Result]:
    """Return the rate with no limit, that of the same beams turned down, and a design for it."""
    job = prepare(scenario, **limits)
    with InlinePool() as pool:
        free = execute(replace(job, downlink=replace(job.downlink, limits=None)), pool)
    turned_down = Design(job.downlink, free.design.beams).within_limits().user_rates_bps().sum()
    return free.result.sum_rate_bps, turned_down, orbitbf.solve(scenario, **limits)


def area() -> None:
    """Print medians over the drops, in Mbit/s, for 16 satellites and 16 users."""
    row("Limits", "dBm", "No limit", "Turned down", "Designed", "Of the bound", "Most", "Rounds")
    for power_dbm in (50, 70):
        for title in ("Mask", "Sites", "Both"):
            drops = []
            for seed in range(DROPS):
                limits = {"flux_mask": "itu"} if title != "Sites" else {}
                limits |= {"protect": three_sites(seed)} if title != "Mask" else {}
                *rates, ours = three_ways(AREA.replace(seed=seed, power_dbm=power_dbm), **limits)
                rates = [bps / 1e6 for bps in (*rates, ours.sum_rate_bps)]
                drops.append([*rates, ours.sum_rate_bps / ours.upper_bound_bps, ours.iterations])
            *medians, rounds = np.median(drops, axis=0).tolist()
            row(title, power_dbm, *medians, max(drop[3] for drop in drops), int(rounds))


def shell() -> None:
    """Put a 60 cm dish, aimed at the geostationary arc, in each of the largest cities."""
    latitude, longitude = latitude_longitude_deg(largest_cities(DISHES, None).up)
    rows = [f"{a:.5f},{o:.5f},-146,0.6,{o:.5f}" for a, o in zip(latitude, longitude, strict=True)]
    dishes = {"protect": sites_file("lat,lon,limit,dish_m,gso_longitude", rows)}
    scenario = SHELL.replace(cities=CITIES, power_dbm=60)

    def cpu_s(**limits: object) -> float:
        began = time.process_time()
        orbitbf.solve(scenario, **limits)
        return time.process_time() - began

    cpu_s()  # This loads the libraries.
    for title, limits, most in (("Dishes", dishes, 4), ("Mask", {"flux_mask": "itu"}, 15)):
        free_bps, turned_down_bps, ours = three_ways(scenario, **limits)
        print(
            f"{title}: of {free_bps / 1e9:.4g} Gbit/s, turning down keeps "
            f"{turned_down_bps / free_bps:.1%} and designing {ours.sum_rate_bps / free_bps:.1%}, "
            f"which is {ours.sum_rate_bps / ours.upper_bound_bps:.1%} of the bound, after "
            f"{ours.iterations} rounds"
        )
        free_s = median(cpu_s() for _ in range(sized(3, 1)))
        report("Its time over that with no limit", cpu_s(**limits), free_s, "s", at_most=most)


def figure(path: str) -> None:
    """Draw the median sum rate against the power, under the ITU's mask."""
    powers_dbm = range(35, 71, sized(5, 35))
    ways = {"no limit": ":", "turned down": "--", "designed": "-"}
    with new_figure(USUAL.width_in(2), 2.9) as drawing:
        panels = drawing.subplots(1, 2, sharey=True)
        for axes, scheme in zip(panels, ("peer", "coordinated"), strict=True):
            medians = []
            for power_dbm in powers_dbm:
                scenario = AREA.replace(scheme=scheme, power_dbm=power_dbm)
                drops = (
                    three_ways(scenario.replace(seed=n), flux_mask="itu") for n in range(DROPS)
                )
                medians.append(
                    np.median([(a, b, c.sum_rate_bps) for a, b, c in drops], axis=0) / 1e6
                )
                row(scheme, power_dbm, *medians[-1].tolist())
            for (way, style), rates, colour in zip(
                ways.items(), np.transpose(medians), ("0.4", "#0072B2", "#CC3311"), strict=True
            ):
                axes.semilogy(powers_dbm, rates, style, color=colour, label=way.capitalize())
            title = {
                "peer": "Peer: joint transmission",
                "coordinated": "Coordinated: one satellite for a user",
            }
            axes.set(title=title[scheme], xlabel="Power of a satellite (dBm)")
        panels[0].set_ylabel("Sum rate (Mbit/s)")
        panels[0].legend()
    save(drawing, Path(path))


if __name__ == "__main__":
    announce()
    globals()[sys.argv[1]](*sys.argv[2:])
