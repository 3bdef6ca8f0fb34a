"""A pass: the rate, the iterations and the handovers over time."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from orbitbf.plots.looks import look
from orbitbf.plots.maps import map_kind
from orbitbf.plots.options import USUAL
from orbitbf.plots.style import literal, new_figure
from orbitbf.results.labels import title_of
from orbitbf.studies.pass_log import PassLog


def pass_figure(log: PassLog, label: str) -> Figure:
    """Return a figure of the rate, the iterations, and the handovers or users with a rate."""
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
