import io
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from PIL import Image

from legibility import assert_legible, texts_of
from orbitbf.model.earth import WGS84, vertical
from orbitbf.plots.options import FigureOptions
from orbitbf.plots.rates import NO_RATE_COLOUR
from orbitbf.plots.world import Frame, degrees_below, world_figure
from orbitbf.results.top_view import TopView
from samples import SHELL_FLAGS


def position_m(places, altitude_m=0.0):
    return WGS84.position(vertical(*np.array(places, float).T), altitude_m)


def whole(users, satellites=((0, 0),), links=(), rates=None, transmitting=0):
    """All that the map may read of a result. Places are (latitude, longitude)."""
    rates = np.arange(1.0, 1 + len(users)) * 1e6 if rates is None else np.array(rates, float)
    summary = {"format": 2, "scheme": "mrt", "exchange": None, "scenario": {"sats": "all"}}
    return SimpleNamespace(
        user_position_m=position_m(users),
        satellite_position_m=position_m(satellites, 550e3),
        user_rate_bps=rates,
        site_position_m=None,
        served=np.where(np.arange(len(satellites)) < transmitting, 0, -1)[:, None],
        sum_rate_bps=rates.sum(),
        summary=summary | {"isl": {"links": [list(link) for link in links]}},
    )


def marks(figure, label):
    (axes,) = figure.axes
    (mark,) = (mark for mark in (*axes.lines, *axes.collections) if mark.get_label() == label)
    return mark


def is_land(figure, frame, place):
    picture = io.BytesIO()
    figure.savefig(picture, dpi=figure.dpi)
    x, y = figure.axes[0].transData.transform(frame.place(np.array(place[::-1], float)))
    image = Image.open(picture).convert("L")
    return image.getpixel((round(x), image.height - round(y))) < 250


@pytest.mark.parametrize(
    ("users", "land", "water", "widest"),
    [
        ([(50, -120), (-35, 150), (-30, -60), (60, 30)], (23, 10), (-20, -15), 360),
        ([(47, -94), (40, -76)], (42, -91), (47.7, -87.5), 30),  # Lake Superior
        ([(70, 170), (56, -160)], (67, -177.5), (58, 179), 50),  # across the date line
        ([(66, 0), (66, 90), (66, 180), (66, -90)], (75, -40), (85, 170), 7000),
        ([(-66, 0), (-66, 90), (-66, 180), (-66, -90), (-90, 0)], (-87, 179.9), (-69, -35), 7000),
    ],
)
def test_it_zooms_to_the_users_and_has_land_where_land_is(users, land, water, widest):
    result = whole(users)
    figure = world_figure(result, options=FigureOptions(1))
    assert_legible(figure)
    (axes,), frame = figure.axes, Frame(TopView.of(result))
    assert np.ptp(axes.get_xlim()) <= widest
    shown = axes.transData.transform(marks(figure, "User").get_offsets())
    assert sum(axes.bbox.contains(*place) for place in shown) == len(users)
    assert is_land(figure, frame, land)
    assert not is_land(figure, frame, water)


def test_a_place_is_drawn_at_its_geodetic_latitude():
    assert degrees_below(position_m([(45, -100)]))[0] == pytest.approx([-100, 45])
    assert degrees_below(position_m([(45, 100)], 550e3))[0] == pytest.approx([100, 45], abs=0.02)


def test_users_with_no_rate_are_told_apart_and_more_is_darker():
    figure = world_figure(whole([(0, 0), (0, 10), (0, 20), (0, 30)], rates=[1e6, 0, 1e8, 1e7]))
    assert marks(figure, "No rate").get_xydata() == pytest.approx(np.array([[10, 0]]))
    users = marks(figure, "User")
    lightness = users.get_facecolors()[:, :3] @ [0.3, 0.59, 0.11]
    assert users.get_offsets()[np.argsort(-lightness), 0].tolist() == pytest.approx([0, 30, 20])
    assert "MRT: 111.0 Mbit/s for 4 users, of whom 1 gets no rate" in texts_of(figure)
    assert "No rate" in texts_of(world_figure(whole([(0, 0)], rates=[0])))


def test_a_region_shows_every_satellite_that_serves_it_on_a_scale_that_fits_its_rates():
    satellites = [(50, -100), (34, -75), (0, 0)]
    figure = world_figure(
        whole([(42, -88), (43, -87)], satellites, rates=[4e6, 5e6], transmitting=2)
    )
    (axes,) = figure.axes
    assert_legible(figure)
    shown = axes.transData.transform(marks(figure, "Transmitting satellite").get_xydata())
    assert [axes.bbox.contains(*place) for place in shown] == [True, True]
    assert axes.child_axes[0].get_ylim() == pytest.approx((4, 5), rel=0.01)


def test_a_crowd_is_drawn_as_cells_whose_means_count_those_with_no_rate():
    users = [(10, 0)] * 300 + [(20, 30)] * 200 + [(30, 60)] * 100
    figure = world_figure(whole(users, rates=[9e6, 0, 0] * 100 + [0] * 200 + [2e6] * 100))
    (axes,), cells = figure.axes, marks(figure, "_cells")
    assert_legible(figure)
    assert axes.child_axes[0].get_ylim() == pytest.approx((2, 3), rel=0.01)
    filled = cells.get_array()[..., 3] > 0
    corners = cells.get_coordinates()[:-1, :-1][filled]
    assert np.array(corners) == pytest.approx(np.array([[0, 10], [30, 20], [60, 30]]), abs=1)
    assert cells.get_array()[filled][1, :3].tolist() == list(to_rgb(NO_RATE_COLOUR))
    assert any("600 users, of whom 400 get no rate" in text for text in texts_of(figure))


def test_a_link_over_the_edge_leaves_on_one_side_and_enters_on_the_other():
    users = [(0, longitude) for longitude in range(-170, 180, 40)]
    result = whole(users, [(10, 175), (10, -175)], links=[(0, 1), (1, 0)])
    assert "Link" not in texts_of(world_figure(result))
    x = marks(world_figure(result, links=True), "Link").get_xdata()
    assert np.nanmax(abs(np.diff(x))) < 2
    assert (np.nanmin(x), np.nanmax(x), np.isfinite(x).sum()) == pytest.approx((-185, 185, 2 * 9))
    with pytest.warns(UserWarning, match="no links"):
        world_figure(whole(users), links=True)


def test_a_vector_file_holds_the_marks_as_one_image_and_the_words_as_type():
    picture = io.StringIO()
    world_figure(whole([(47, -94), (40, -76)])).savefig(picture, format="svg", dpi=50)
    assert len(picture.getvalue()) < 1e5
    assert "<!-- 90°W -->" in picture.getvalue()


def test_a_run_of_the_whole_sky_has_the_world_map_and_so_has_its_file(cli):
    line = f"run {SHELL_FLAGS} --scheme peer --max-iterations 1 --backend inline --out r.npz"
    assert cli(f"{line} --map first.png --map-links")[0] == 0
    assert cli("plot r.npz --map again.png --map-links --out r.svg")[0] == 0
    assert Path("first.png").read_bytes() == Path("again.png").read_bytes()
    assert "<!-- 60°E -->" in Path("r.svg").read_text()
    assert "needs the world map" in cli("run --map m.png --map-links")[2]


def test_a_pass_of_the_whole_sky_shows_its_users(cli):
    line = f"track {SHELL_FLAGS} --scheme mrt --duration 10 --backend inline"
    assert cli(f"{line} --plot p.svg --plot p.gif")[0] == 0
    assert "Users with a rate" in Path("p.svg").read_text()
    with Image.open("p.gif") as animation:
        assert (animation.n_frames, animation.width > animation.height) == (2, True)


def test_sites_are_marked_by_their_margins():
    result = whole([(35, -90), (45, -70)])
    result.site_position_m = position_m([(38, -80), (42, -75), (40, -85), (37, -73), (0, 100)])
    result.summary["limits"] = {"site_names": [*"abcde"], "site_margin_db": [0, None, 3, -2, 0]}
    figure = world_figure(result)
    assert marks(figure, "Site at its limit").get_xydata() == pytest.approx(np.array([[-80, 38]]))
    assert marks(figure, "Protected site").get_xdata() == pytest.approx([-75, -85])
    assert marks(figure, "Site over its limit").get_xdata() == pytest.approx([-73])
    assert {*"abcde"} & {*texts_of(figure)} == {*"abcd"}
    assert_legible(figure)
