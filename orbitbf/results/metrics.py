"""How tables and plots show a summary: its scheme's title, and a row that holds no timing."""

from typing import Any

from orbitbf.plugins.registry import label, labelled
from orbitbf.results.schema import Margins, Summary

SUM_RATE, BOUND, USER_RATES = "sum_rate_bps", "upper_bound_bps", "user_rate_bps"
_MBIT = ("Mbit/s", 1e6)
# Each column's name on an axis, the unit that it is shown in, and that unit's size.
COLUMNS: dict[str, tuple[str, str, float]] = {
    "sum_rate_bps": ("Sum rate", *_MBIT),
    "coherent_sum_rate_bps": ("Coherent sum rate", *_MBIT),
    "nominal_sum_rate_bps": ("Asynchronous sum rate", *_MBIT),
    "worst_user_rate_bps": ("Worst user's rate", *_MBIT),
    "jain_index": ("Jain's index", "", 1),
    "users_served": ("Users served", "", 1),
    "iterations": ("Iterations", "", 1),
    "converged": ("Converged", "", 1),
    "latency_units": ("Link latency", "units", 1),
    "latency_s": ("Link latency", "ms", 1e-3),
    "bytes_total": ("Signalling", "MB", 1e6),
    "reals_per_message": ("Reals per message", "", 1),
    "upper_bound_bps": ("Upper bound", *_MBIT),
    "fifth_percentile_rate_bps": ("5th percentile of the users' rates", *_MBIT),
    "geometric_mean_rate_bps": ("Geometric mean of the users' rates", *_MBIT),
    "ergodic_sum_rate_bps": ("Ergodic sum rate", *_MBIT),
    "instantaneous_sum_rate_bps": ("Sum rate with instantaneous CSI", *_MBIT),
    "transmitting_satellites": ("Satellites that transmit", "", 1),
    "copies_bps": ("Extra copies of users' data", *_MBIT),
    "busiest_satellite_bps": ("Users' data at the busiest satellite", *_MBIT),
    "busiest_link_bps": ("Users' data on the busiest link", *_MBIT),
    "mask_margin_db": ("Margin under the flux mask", "dB", 1),
    "least_site_margin_db": ("Least margin of a protected site", "dB", 1),
    "rate_before_turning_down_bps": ("Sum rate before turning down", *_MBIT),
}


def heading_of(column: str) -> str:
    """Return a column's heading with its unit, such as `Sum rate (Mbit/s)`."""
    quantity, unit, _ = COLUMNS[column]
    return f"{quantity} ({unit})" if unit else quantity


def site_margins(limits: Margins) -> list[tuple[float, str]]:
    """Return the margin in dB and the name of each protected site that hears any satellite."""
    pairs = zip(limits["site_margin_db"], limits["site_names"], strict=True)
    return [(margin_db, name) for margin_db, name in pairs if margin_db is not None]


def metrics(summary: Summary) -> dict[str, Any]:
    flat = {**summary, **summary["isl"], **summary.get("data", {})}
    if limits := summary.get("limits"):
        least_db = min((margin_db for margin_db, _ in site_margins(limits)), default=None)
        flat |= {**limits, "least_site_margin_db": least_db}
    return {name: flat[name] for name in COLUMNS if name in flat}


def label_in(summary: Summary) -> str:
    """Return a summary's scheme as it is written in a list of schemes, such as `ring:exact`."""
    return label(summary["scheme"], summary["exchange"])


def title_of(scheme: str, exchange: str | None = None) -> str:
    """Return a scheme's title, such as `Ring, exact`. `scheme` may be a label like `ring:exact`."""
    text = label(scheme, exchange)
    name, _, variant = text.partition(":")
    declared = labelled(text)
    return (declared.title if declared else name) + (f", {variant}" if variant else "")


def as_note(text: str) -> str:
    return f"Note: {text}."
