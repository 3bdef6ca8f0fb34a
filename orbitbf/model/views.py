"""What the satellites know of a scheduled downlink, worked out once for design and score alike."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orbitbf.arrays import Indices, Real
from orbitbf.model.batch import ViewBatch
from orbitbf.model.links import LinkSet
from orbitbf.model.view import LocalView


@dataclass(frozen=True, eq=False)
class Views:
    """The users that the views hold are numbered from 0 here, as a scheme numbers them."""

    users: Indices
    """(U,): each one's number among all users."""
    links: LinkSet
    """Who is in whose view."""
    schedule: LinkSet
    batches: list[ViewBatch]
    all_in_view: bool
    """Whether every satellite has all U users in view."""
    site_anchors: tuple[int, ...] = ()
    """For each protected site that the views hold after the users, the satellite it hears best."""

    @cached_property
    def alone(self) -> list[LocalView]:
        """Each satellite's own view, without the padding."""
        views = {s: view for batch in self.batches for s, view in batch.alone().items()}
        if self.all_in_view:
            views = {s: replace(view, users=None, run_users=None) for s, view in views.items()}
        return [views[satellite] for satellite in range(len(views))]

    def of(self, satellites: Sequence[int], batched: bool = False) -> dict[int, LocalView]:
        """Return these satellites' own views, or their batches, each under its first satellite."""
        if not batched:
            return {satellite: self.alone[satellite] for satellite in satellites}
        chosen = np.zeros(self.links.shape[0], bool)
        chosen[satellites] = True
        masks = ((batch, chosen[batch.satellites]) for batch in self.batches)
        parts = (batch.where(mask) for batch, mask in masks if mask.any())
        return {int(part.satellites[0]): part for part in parts}

    def matched_gain(self) -> Real:
        """Return (B, L): the SNR that each link of the schedule would have from all the power."""
        width = self.schedule.counts.max(initial=1)
        table = np.zeros((len(self.batches[0].mean), self.schedule.shape[0], width))
        for batch in self.batches:
            table[:, batch.satellites, : len(batch.served)] = batch.matched_gain()
        return table[:, self.schedule.padded(width) >= 0]
