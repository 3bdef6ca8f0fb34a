"""What is kept of a pass: a row for each step, the top views for an animation, and the totals."""

from dataclasses import dataclass, field
from math import inf
from statistics import fmean
from typing import Any

from orbitbf.results.metrics import site_margins
from orbitbf.results.top_view import TopView
from orbitbf.settings.base import Spelt
from orbitbf.studies.track import Step

MOST_FRAMES = 200


@dataclass
class PassLog:
    """The record of a pass. It keeps no step's summary, since that of a whole sky is large."""

    redesign_s: float
    frame_every: int = 0
    """Keep the top view of one step in so many, or of none."""
    rows: list[dict[str, Any]] = field(default_factory=list)
    frames: dict[float, TopView | None] = field(default_factory=dict)
    """By the time since the start."""
    users_with_a_rate: list[int] = field(default_factory=list)
    settings: Spelt = field(default_factory=dict)
    """The scenario of the last step that had coverage."""
    new_links: int = 0
    longest_agreement_s: float = 0.0
    worst_site: tuple[float, str] = (inf, "")
    """The least margin in dB that a protected site has had, and that site's name."""

    def add(self, step: Step) -> None:
        if self.frame_every and len(self.rows) % self.frame_every == 0:
            self.frames[step.elapsed_s] = step.top_view
        self.rows.append(step.row())
        rates_bps = step.summary["user_rate_bps"] if step.summary else []
        self.users_with_a_rate.append(sum(rate > 0 for rate in rates_bps))
        self.settings = step.summary["scenario"] if step.summary else self.settings
        self.new_links += step.new_links
        self.longest_agreement_s = max(self.longest_agreement_s, step.signalling("latency_s"))
        if limits := step.summary and step.summary.get("limits"):
            self.worst_site = min([self.worst_site, *site_margins(limits)])

    @property
    def designs(self) -> list[dict[str, Any]]:
        """The rows of the steps at which beams were designed."""
        return [row for row in self.rows if not row["age_s"]]

    @property
    def share_kept(self) -> float | None:
        """The pass's rate over what its beams gave when new, or None if no beams were held."""
        new_bps = total_bps = 0.0
        for row in self.rows:
            new_bps = new_bps if row["age_s"] else row["sum_rate_bps"]
            total_bps += new_bps
        if not total_bps or len(self.designs) == len(self.rows):
            return None
        return float(sum(row["sum_rate_bps"] for row in self.rows) / total_bps)

    @property
    def signalling_bytes_per_s(self) -> float:
        """A design's mean bytes of signalling, divided by the seconds between designs."""
        return fmean(row["signalling_bytes"] for row in self.designs) / self.redesign_s

    def per_minute(self, changes: int) -> float:
        """Return a count, such as of handovers, divided by the minutes up to the last design."""
        return float(60 * changes / self.designs[-1]["elapsed_s"])
