"""What cooperation buys and what it costs: the figures of docs/cooperation.md.

Usage: cooperation.py country [FIGURE.svg] | doubts | shell
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from matplotlib.patches import Patch

import orbitbf
from measuring import announce, figure_at, row, shrunk, sized
from orbitbf.plots.looks import look
from orbitbf.plots.style import add_legend

GERMANY = orbitbf.Scenario.from_file(Path(__file__).parents[1] / "examples/germany.toml")
RADIOS = {
    "leo600-s": "Handsets: 3GPP's radio at 2 GHz",
    "paper": "Weak links: the paper's radio at 12.7 GHz",
}
# Peers start and stop as `coordinated` does, so that only K tells them apart.
PEER = {"scheme": "peer", "scheduler": "price", "start": "price", "tol": 1e-4}
DESIGNS = {
    "S³": {"scheme": "wmmse-s3"},
    "1": {"scheme": "coordinated"},
    **{str(most): PEER | {"max_serving": most} for most in (2, 4, 8)},
    "No limit": PEER,
}
HEADS = (
    *("Median user (Mbit/s)", "Worst user (Mbit/s)", "Sum (Mbit/s)", "Extra copies (Gbit/s)"),
    *("Busiest link (Gbit/s)", "Transmitting satellites"),
)
MEDIAN, COPIES = 0, 3
SHELL_GBPS = {50: (1.01, 1.89, 2.99, 4.19, 4.93), 70: (75, 118, 148, 160, 161)}
"""For each K, the better of a cut and a greedy schedule in an independent prototype."""


def measured(instants: int, **settings: object) -> np.ndarray:
    """Return (instants, HEADS) for Germany."""
    rows = []
    for seed in range(sized(instants, 1)):
        given = shrunk(**GERMANY.given() | settings, slots=30)
        summary = orbitbf.solve(orbitbf.Scenario(**given | {"seed": seed})).summary
        rates, data = np.array(summary["user_rate_bps"]) / 1e6, summary["data"]
        costs = data["copies_bps"] / 1e9, (data["busiest_link_bps"] or 0) / 1e9
        used = summary["transmitting_satellites"]
        rows.append([np.median(rates), rates.min(), rates.sum(), *costs, used])
    return np.array(rows)


def gain(runs: np.ndarray, baseline: np.ndarray) -> np.ndarray:
    """Return the median user's rate over that in the baseline, at each instant."""
    return runs[:, MEDIAN] / baseline[:, MEDIAN]


def country(figure: str = "") -> None:
    """Each radio and each K, as medians over five instants."""
    runs = {
        radio: {name: measured(5, preset=radio, **design) for name, design in DESIGNS.items()}
        for radio in RADIOS
    }
    row("Radio", "K", *HEADS, "Gain over K = 1", "Least", "Greatest")
    for radio, designs in runs.items():
        for name, values in designs.items():
            gains = np.percentile(gain(values, designs["1"]), [50, 0, 100])
            row(radio, name, *np.median(values, axis=0), *gains)
    if figure:
        draw(runs, Path(figure))


def draw(runs: dict[str, dict[str, np.ndarray]], path: Path) -> None:
    """Draw a column for each radio: the median user's rate above, and the data's cost below."""
    places = np.array([-0.25, 1, 2, 3, 4, 5])
    keys = {
        "Nearest satellite alone (WMMSE-S³)": Patch(color="0.72"),
        "One satellite each, coordinated": Patch(color=look("coordinated")["color"]),
        "Joint transmission (peer)": Patch(color="#2B6CA3"),
    }
    colours = [patch.get_facecolor() for patch in keys.values()]
    with figure_at(path, 7.16, 3.9) as figure:
        panels = figure.subplots(2, 2, sharex=True, height_ratios=[3, 2])
        for (rate, cost), (radio, designs) in zip(panels.T, runs.items(), strict=True):
            values = np.array([*designs.values()])
            low, middle, high = np.percentile(values, [0, 50, 100], axis=1)
            for axes, column, colour in (
                (rate, MEDIAN, colours + colours[-1:] * 3),
                (cost, COPIES, "#EE7733"),
            ):
                axes.bar(places, middle[:, column], 0.68, color=colour)
                axes.vlines(places, low[:, column], high[:, column], color="0.15", lw=0.7)
                axes.set_ylim(0, 1.2 * high[:, column].max() or 1)
                axes.grid(visible=False, axis="x")
                axes.tick_params(axis="x", length=0)
                axes.locator_params(axis="y", nbins=4)
            above = {"xytext": (0, 2.5), "textcoords": "offset points", "ha": "center"}
            for index, (place, design) in enumerate(zip(places, values, strict=True)):
                times = np.median(gain(design, designs["1"]))
                rate.annotate(f"{times:.1f}×", (place, high[index, MEDIAN]), weight="bold", **above)
                copies = f"{float(f'{middle[index, COPIES]:.2g}'):g}"
                cost.annotate(copies, (place, high[index, COPIES]), **above)
            rate.set_title(RADIOS[radio], fontsize=9, loc="left")
            cost.set_xticks(places, ["1 (S³)", *list(designs)[1:]])
            cost.set_xlabel("Most satellites that serve one user, K")
        panels[0, 0].set_ylabel("Median user's rate\n(Mbit/s)")
        panels[1, 0].set_ylabel("Extra copies of\nusers' data (Gbit/s)")
        figure.align_ylabels()
        figure.suptitle(
            "What cooperation gives users in 100 German cities, and what it costs",
            fontsize=10.5,
            weight="bold",
        )
        add_legend(figure, keys, side="lower")


def doubts() -> None:
    """The gain of no limit over K = 1 with phase errors or more power, over three instants."""
    row("Case", "Gain over K = 1", "Least", "Greatest")
    for common, errors in (({"preset": "leo600-s"}, (0, 30, 60)), ({"power_dbm": 70}, (0,))):
        alone = measured(3, **common, **DESIGNS["1"])
        for error_deg in errors:
            joint = measured(3, **common, **PEER, phase_error_deg=error_deg)
            row(f"{common}, {error_deg}°", *np.percentile(gain(joint, alone), [50, 0, 100]))


def shell() -> None:
    """The sum rate of one design over the 5,000 largest cities, against the prototype's."""
    sky = {"walker": "53:1584/72/17", "altitude_km": 550, "sats": "all", "cities": 5000}
    row("dBm", "K", "Gbit/s", "Prototype", "Share")
    for power_dbm, figures in SHELL_GBPS.items():
        for most, expected in zip((1, 2, 4, 8, None), figures, strict=True):
            given = shrunk(**sky, power_dbm=power_dbm, max_serving=most, scheduler="price")
            gbps = orbitbf.solve(orbitbf.Scenario(**given, backend="inline")).sum_rate_bps / 1e9
            row(power_dbm, most or "No limit", gbps, expected, f"{gbps / expected:.1%}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    announce()
    {"country": country, "doubts": doubts, "shell": shell}[sys.argv[1]](*sys.argv[2:])
