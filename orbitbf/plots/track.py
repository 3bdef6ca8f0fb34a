"""A pass over time, as a figure or as an animated GIF."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image

from orbitbf.files.output import atomically
from orbitbf.plots.looks import look
from orbitbf.plots.maps import AREA_IN, map_kind
from orbitbf.plots.options import USUAL
from orbitbf.plots.rates import keys_of
from orbitbf.plots.style import add_legend, literal, new_figure
from orbitbf.results.metrics import title_of
from orbitbf.studies.pass_log import PassLog
from orbitbf.units import quantity

_FRAME_MS = 200


def pass_figure(log: PassLog, label: str) -> Figure:
    """Return a figure of the rate, the iterations, and handovers, or a sky's users with a rate."""
    rows, designs = log.rows, log.designs
    elapsed_s, designed_s = ([row["elapsed_s"] for row in chosen] for chosen in (rows, designs))
    style = look(label) | {"markersize": 3, "markevery": 1 + len(designs) // 100}
    with new_figure(USUAL.width_in(2), 4.6) as figure:
        rate, iterations, last = figure.subplots(3, sharex=True, height_ratios=[3, 2, 2])
        fresh = [index for index, row in enumerate(rows) if not row["age_s"]]
        marked = fresh[:: style["markevery"]]
        rates = [row["sum_rate_bps"] / 1e6 for row in rows]
        rate.plot(elapsed_s, rates, **style | {"markevery": marked})
        if len(designs) < len(rows):
            rate.legend([f"A design every {log.redesign_s:g} s, at the marks"], loc="best")
        rate.set(title=literal(title_of(label)), ylabel="Sum rate (Mbit/s)")
        iterations.plot(designed_s, [row["iterations"] for row in designs], **style)
        iterations.set(ylabel="Iterations")
        last.set(xlabel=f"Time after {rows[0]['time']} (s)")
        if not map_kind(log.settings).shows_handovers:
            last.plot(elapsed_s, log.users_with_a_rate, **style | {"markevery": marked})
            last.set(ylabel="Users with a rate")
        else:
            in_use, joined = ([row[name] for row in rows] for name in ("satellites", "handovers"))
            last.step(elapsed_s, in_use, where="mid", color="black", label="In use")
            width_s = 0.7 * (elapsed_s[1] if len(rows) > 1 else 1)
            last.bar(elapsed_s, joined, width_s, color="0.55", label="Handovers")
            last.set(ylabel="Satellites")
            last.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2)
        for axes in (iterations, last):
            axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        for axes in (rate, iterations, last):
            axes.set_ylim(0, 1.08 * axes.get_ylim()[1])
        figure.align_ylabels()
    return figure


def animate_pass(path: Path, log: PassLog, label: str) -> None:
    first, *later = _frames(log, label)
    with atomically(path) as file:
        first.save(file, "GIF", save_all=True, append_images=later, duration=_FRAME_MS, loop=0)


def _frames(log: PassLog, label: str) -> Iterator[Image.Image]:
    """Yield the GIF's frames. A long pass skips steps, but its rate curve has them all."""
    views = [view for view in log.frames.values() if view]
    kind = map_kind(log.settings if views else {})
    width_in = USUAL.width_in(kind.animation_columns)
    map_in = kind.height_in(views[0], width_in) if views else AREA_IN
    rates = {row["elapsed_s"]: row["sum_rate_bps"] / 1e6 for row in log.rows}
    with new_figure(width_in, map_in + 2.2) as figure:
        figure.set_dpi(150)
        canvas = FigureCanvasAgg(figure)
        sky, rate = figure.subplots(2, height_ratios=[map_in, 0.9])
        sky.set_title(" ")
        rate.plot(list(rates), list(rates.values()), color=look(label)["color"])
        rate.set(xlabel=f"Time after {log.rows[0]['time'][:19]}Z (s)")
        rate.set(ylabel="Sum rate\n(Mbit/s)", ylim=(0, 1.15 * max(rates.values()) or 1))
        (now,) = rate.plot(0, 0, "o", color="black", clip_on=False, in_layout=False)
        ground = kind.ground(sky, views) if views else None
        drawn = ground.draw(views[0]) if ground else []
        add_legend(figure, keys_of(drawn))
        if not ground:
            sky.set_axis_off()
        canvas.draw()  # type: ignore[no-untyped-call]
        figure.set_layout_engine("none")  # Or the axes would jump as the title changes.
        for elapsed_s, view in log.frames.items():
            for artist in drawn:
                artist.remove()
            drawn = ground.draw(view) if ground and view else []
            state = quantity(1e6 * rates[elapsed_s], "bit/s", 4) if drawn else "no coverage"
            sky.set_title(f"{literal(title_of(label))} at {elapsed_s:g} s: {state}")
            now.set_data([elapsed_s], [rates[elapsed_s]])
            canvas.draw()  # type: ignore[no-untyped-call]
            pixels = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
            yield Image.fromarray(pixels).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
