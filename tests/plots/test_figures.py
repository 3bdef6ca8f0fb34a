"""Figures are drawn, and then measured as a reader would see them."""

import io
import pickle
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import orbitbf
from legibility import assert_legible, texts_of
from orbitbf.plots.bench import bench_figure
from orbitbf.plots.looks import look, looks
from orbitbf.plots.run import comparison_figure
from orbitbf.plugins.registry import every_scheme, label
from orbitbf.studies.bench.report import read_report
from samples import solve

SWEEP = Path(__file__).parents[1] / "data/format-1/sweep.csv"
NAME = r"a $\oops$ b"


@pytest.fixture(scope="module")
def table():
    axes = {"power_dbm": [40, 50, 60]}
    return orbitbf.sweep(orbitbf.Scenario(users=4), axes, ["mrt", "zf", "rzf", "mrt-s3"], drops=3)


def test_a_sweeps_figure_takes_mathematics_and_a_log_scale_like_any_other(table):
    figure = pickle.loads(pickle.dumps(orbitbf.plot_sweep(table)))
    (axes,) = figure.axes
    axes.set(yscale="log", xlabel=r"$P_{\max}$")
    figure.draw_without_rendering()
    for text in (axes.xaxis.label, *axes.get_yticklabels()):
        assert "$" in text.get_text()
        assert text.get_window_extent().width < 0.4 * figure.dpi


@pytest.mark.parametrize("cdf", [False, True])
def test_panels_share_their_axes_however_unlike_their_rates(table, cdf):
    rows = table if cdf else table.assign(sats=table.power_dbm // 10, power_dbm=50)
    figure = orbitbf.plot_sweep(rows, cdf=cdf)
    assert len(figure.axes) == 3
    assert len({(axes.get_xlim(), axes.get_ylim()) for axes in figure.axes}) == 1


def test_a_log_scale_that_is_set_afterwards_spreads_the_curves_over_the_panel(table):
    (axes,) = orbitbf.plot_sweep(table[table.scheme == "mrt"]).axes
    axes.set_yscale("log")
    heights = (axes.transScale + axes.transLimits).transform(axes.lines[0].get_xydata())[:, 1]
    assert 0 < heights.min() < 0.25 < 0.75 < heights.max() < 1


def test_a_name_with_dollar_signs_stays_text(table):
    orbitbf.precoder("mine", title=NAME)(lambda view: view.at_full_power(view.gram))
    renamed = table.replace({"scheme": {"zf": "mine"}}).assign(not_applied=NAME.split()[1])
    as_choices = renamed.rename(columns={"power_dbm": "users_file"}).astype({"users_file": str})
    result = solve("mine", users=2)
    for figure in (
        orbitbf.plot_sweep(as_choices.replace({"users_file": {"40": NAME}}).assign(channel=NAME)),
        orbitbf.plot_sweep(renamed[renamed.power_dbm == 40], cdf=True),
        comparison_figure([result.summary], [NAME]),
        replace(result, summary=result.summary | {"user_names": [NAME, "_b"]}).plot(),
    ):
        picture = io.StringIO()
        figure.savefig(picture, format="svg")
        assert NAME in picture.getvalue()


def test_the_legend_and_title_take_little_room_and_the_rest_can_go(table):
    noted = table.assign(not_applied="scheduler")
    whole = orbitbf.plot_sweep(noted)
    assert_legible(whole)
    assert whole.legends[0].get_window_extent().height < 0.12 * whole.bbox.height
    assert len(whole.axes[0].collections) == 4
    assert any("does not apply" in text for text in texts_of(whole))
    assert any("3 drops" in text for text in texts_of(whole))
    off = {"bands": False, "title": False, "notes": False}
    bare = orbitbf.plot_sweep(noted, journal_columns=2, log_x=True, log_y=True, **off)
    assert_legible(bare)
    (axes,) = bare.axes
    assert (bare.get_figwidth(), axes.get_xscale(), axes.get_yscale()) == (7.16, "log", "log")
    assert not axes.collections
    assert not any("does not apply" in text or "drops" in text for text in texts_of(bare))


def test_the_flags_draw_what_the_arguments_do(cli):
    flags = "--journal-columns 1.5 --log-x --log-y --no-bands --no-title --no-notes"
    line = "sweep sats=2,3 --users 4 --scheme mrt --drops 2 --backend inline --out s.csv"
    assert cli(f"{line} --plot first.png {flags}")[0] == cli(f"plot s.csv {flags}")[0] == 0
    off = {"bands": False, "title": False, "notes": False}
    rows = orbitbf.sweep(orbitbf.Scenario(users=4), {"sats": [2, 3]}, ["mrt"], drops=2)
    orbitbf.plot_sweep(rows, journal_columns=1.5, log_x=True, log_y=True, **off).savefig("py.png")
    assert len({Path(name).read_bytes() for name in ("first.png", "s.png", "py.png")}) == 1
    with Image.open("s.png") as picture:
        assert picture.width / picture.info["dpi"][0] == pytest.approx(5.33, abs=0.01)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sweep sats=2,3 --log-y", "need one; give --plot"),
        ("sweep sats=2,3 --plot p.png --journal-columns 3", "must be from 1 to 2"),
        ("sweep sats=2,3 --plot p.png --journal-columns nan", "must be from 1 to 2"),
        ("sweep scheduler=nearest,cover --plot p.png --log-x", "several numbers"),
        ("sweep power_dbm=-10,10 --plot p.png --log-x", "none below 0"),
        (f"plot {SWEEP.with_name('result.npz')} --out p.png --log-y", "--log-y is for a sweep"),
        (f"plot {SWEEP.with_name('result.npz')} --map p.png", "a result of --sats all"),
        (f"plot {SWEEP} --out p.png --map-links", "needs the world map"),
    ],
)
def test_an_option_that_does_not_fit_is_refused_before_the_work(cli, line, message):
    code, output, errors = cli(line)
    assert (code, output, errors.count("\n")) == (2, "", 1)
    assert message in errors


def test_a_log_axis_says_what_it_cannot_show(table):
    silent = table.assign(sum_rate_bps=table.sum_rate_bps.where(table.scheme != "zf", 0))
    with pytest.warns(UserWarning, match="median of 0, as of ZF"):
        figure = orbitbf.plot_sweep(silent, log_y=True)
    assert any("median of 0" in text for text in texts_of(figure))
    with pytest.raises(orbitbf.InputError, match="all are 0"):
        orbitbf.plot_sweep(table.assign(sum_rate_bps=0), log_y=True)
    from_0 = orbitbf.plot_sweep(table.assign(power_dbm=table.power_dbm - 40), log_x=True)
    assert from_0.axes[0].get_xlim()[0] <= 0


def test_a_scheme_looks_the_same_in_any_company_and_unlike_the_others_in_grey():
    built_in = [label(scheme.name, scheme.exchange) for scheme in every_scheme()]
    names = [*built_in, *(f"mine-{number}" for number in range(12))]
    lines = dict(zip(names, looks(names), strict=True))
    for name, line in zip(names[::-1], looks(names[::-1]), strict=True):
        for key in ("color", "marker", "fillstyle", "markerfacecolor"):
            assert line.get(key) == lines[name].get(key) == look(name).get(key)
    in_grey = [
        [line.get(key) for key in ("marker", "fillstyle", "markerfacecolor", "linestyle")]
        for line in lines.values()
    ]
    assert all(first != second for first, second in combinations(in_grey, 2))
    # It must not depend on the process either, as Python's own hash does.
    assert (look("slnr")["color"], look("slnr")["marker"]) == ("#225555", "v")


@pytest.mark.parametrize(("users", "columns"), [(4, 1), (32, 2), (1000, 1)])
def test_a_run_is_legible(users, columns):
    figure = solve("star:exact", users=users, max_iterations=2).plot(journal_columns=columns)
    assert_legible(figure)


@pytest.mark.parametrize(("name", "on_map"), [("Town {}", "Town {}"), ("Saint Somewhere {}", "{}")])
def test_names_do_not_collide_and_long_ones_give_way_to_numbers(name, on_map):
    result = solve("mrt", users=16)
    names = list(map(name.format, range(16)))
    figure = replace(result, summary=result.summary | {"user_names": names}).plot()
    assert_legible(figure)
    assert [text.get_text() for text in figure.axes[0].texts] == list(map(on_map.format, range(16)))


def test_many_users_get_a_distribution_in_which_the_best_shows():
    result = solve("mrt", users=200)
    mbps, axes = result.user_rate_bps / 1e6, result.plot().axes[-1]
    (line,) = axes.lines
    assert [(mbps <= x).mean() for x in line.get_xdata()[1:]] == line.get_ydata()[1:].tolist()
    assert axes.get_xlim()[1] > mbps.max() == line.get_xdata()[-1]
    assert axes.get_title("left") == f"{(mbps == 0).sum()} of 200 users get no rate"


def test_a_large_rate_has_no_exponent():
    result = solve("mrt", users=2)
    large = replace(result, summary=result.summary | {"sum_rate_bps": 1.92e10})
    assert "MRT: 19.20 Gbit/s for 2 users" in texts_of(large.plot())
    assert "19200" in texts_of(comparison_figure([large.summary], []))
    assert "e+" not in repr(large) + large._repr_html_()


def test_the_race_names_its_target_and_who_never_arrives():
    figure = bench_figure(read_report(SWEEP.with_name("bench.json"), ""))
    assert_legible(figure)
    assert {"Target: 90% of the best", "90%", "Never"} <= set(texts_of(figure))
    arrivals, race = figure.axes
    (never,) = arrivals.child_axes[0].lines
    assert never.get_marker() == look("mrt")["marker"]
    low, high = race.get_xlim()
    assert np.sum((low <= race.get_xticks()) & (race.get_xticks() <= high)) >= 3
