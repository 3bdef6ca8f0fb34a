"""What to transmit, and whether it can be done."""

from collections.abc import Iterator, Mapping
from math import ceil
from typing import Any, Literal

from orbitbf.errors import Caveat, InputError
from orbitbf.machine.host import available_bytes
from orbitbf.planning.memory import Dimensions
from orbitbf.results.formats import FORMATS
from orbitbf.settings.base import Settings, setting

BLOCK = 16
"""OFDM symbols from one setting of the satellites' phases to the next."""
PREFIX_SHARE = 72 / 1024

# Work is counted in samples, summed over the paths from each beam to each user.
_DEFAULT_WORK = 3e8
_WORK_PER_HOUR = 3e11
_LEAST_SAMPLES = 512  # A shorter symbol takes no less time.
_ENOUGH_BLOCKS = 8


class Plan(Settings):
    """The settings of a transmission. docs/interference.md describes them."""

    symbols: int | None = setting(None, "Waveform", ge=1, le=10**9)
    """OFDM symbols for each stream. Default: 128, or more in a small job."""
    alignment: Literal["stream", "ideal"] = setting("stream", "Waveform")
    """Align each stream at its own user, or at every user."""
    delay_error_ns: float = setting(0.0, "Waveform", ge=0, le=10**6)
    """Deviation of a link's delay from the phase reference."""
    doppler_error_hz: float = setting(0.0, "Waveform", ge=0, le=10**7)
    """Deviation of a link's frequency from the phase reference."""

    def blocks(self, size: Dimensions) -> int:
        """Return how many blocks of symbols to send. Refuse to exceed memory, or an hour's work."""
        beams = size.sats * min(size.rf_chains, size.users)
        users = min(size.users, beams)
        needed = 16 * users * (size.subcarriers * (12 * BLOCK + 5 * size.sats) + 2 * size.antennas)
        if needed > (free := available_bytes()):
            raise InputError(
                f"this transmission needs about {needed / 1e9:,.1f} GB of memory, and "
                f"{free / 1e9:,.1f} GB is free; use fewer subcarriers, satellites or users"
            )
        work = beams * users * BLOCK * max(size.subcarriers, _LEAST_SAMPLES)
        # Few beams give a weak signal, which takes more symbols to measure.
        blocks = min(max(_ENOUGH_BLOCKS, round(_DEFAULT_WORK / (work or 1))), 128)
        if self.symbols:
            blocks = max(2, ceil(self.symbols / BLOCK))
        if (hours := blocks * work / _WORK_PER_HOUR) > 1:
            fitting = int(blocks / hours)
            raise InputError(
                f"{blocks * BLOCK:,} symbols from up to {beams:,} beams to {users:,} users would "
                f"take about {hours:,.1f} hours; use fewer satellites or users"
                + (f", or --symbols {fitting * BLOCK}" if fitting >= 2 else "")
            )
        return blocks

    def caveats(self, blocks: int, spacing_hz: float) -> Iterator[Caveat]:
        """Yield warnings on too few blocks, and on delay or Doppler errors too large to predict."""
        if blocks < _ENOUGH_BLOCKS:
            text = f"a standard error from {blocks} blocks is rough; use --symbols 128 or more"
            yield Caveat("few-blocks", text, "symbols")
        for name, limit in (
            ("delay_error_ns", 1e9 * PREFIX_SHARE / spacing_hz / 6),
            ("doppler_error_hz", spacing_hz / 20),
        ):
            if getattr(self, name) > limit:
                text = (
                    f"above {name} = {limit:.0f}, symbols or subcarriers leak into each other, "
                    "which the prediction leaves out; trust the measurement"
                )
                yield Caveat("leakage", text, name)


def check_has_waveform(settings: Mapping[str, Any], result_format: int = 1) -> None:
    """Refuse the settings, given or stored, of a run that cannot be transmitted."""
    FORMATS[result_format].check_has_every_path()
    if settings.get("channel") or "sats" not in settings:
        raise InputError(
            "a channel file or a Problem has no geometry, and so no delays or Doppler shifts; "
            "transmit needs a scenario with satellites and users, or its result"
        )
