import json

import numpy as np
import pytest

import judge
import orbitbf
from orbitbf.planning.prepare import prepare
from orbitbf.planning.world import earth_of
from orbitbf.plots.ground import flux_figure
from orbitbf.results.flux import flux_map
from samples import scenario


def mapped(label, **settings):
    world = scenario(label, **settings)
    result = orbitbf.solve(world)
    job = prepare(world)
    return result, flux_map(job.downlink, earth_of(job.options), result)


def test_one_beam_straight_down_spreads_its_eirp_over_a_sphere():
    _, flux = mapped(
        "mrt", preset="leo600-s", sats=1, users=1, rf_chains=1, radius_km=0, subbands=3
    )
    assert flux.peak_dbw_m2_mhz == pytest.approx(34 - 10 * np.log10(4 * np.pi * 6e5**2), abs=0.002)
    on_ground_w_mhz = flux.density_w_m2_mhz.sum() * np.diff(flux.axis_m)[0] ** 2
    # The main lobe of a uniform square has 81.5% of the power, and its directivity is πN.
    assert on_ground_w_mhz / 10 ** (0.4) == pytest.approx(0.815 * 1000 / (np.pi * 23**2), rel=0.02)


@pytest.mark.parametrize("settings", [{}, {"array": "64x48", "radius_km": 2000}])
def test_the_peak_is_no_less_than_any_user_or_point_of_the_grid_gets(settings):
    result, flux = mapped("ring", subcarriers=2, subbands=2, sats=2, rf_chains=3, **settings)
    eirp_w = abs(np.einsum("sun,bsnl->bsul", judge.steering(result), judge.beams(result))) ** 2
    squared_m2 = ((result.satellite_position_m[:, None] - result.user_position_m) ** 2).sum(2)
    at_users = (eirp_w.sum((0, 3)) / (4 * np.pi * squared_m2)).sum(0) / 0.24
    assert max(at_users.max(), flux.density_w_m2_mhz.max()) <= flux.peak_w_m2_mhz
    assert flux.peak_w_m2_mhz < 1.5 * at_users.max()
    if not settings:
        east, north = abs(flux.user_m.T[..., None] - flux.axis_m).argmin(-1)
        nearest = flux.density_w_m2_mhz[north, east]
        assert nearest == pytest.approx(at_users, abs=0.05 * at_users.max())


def test_the_peak_is_in_the_summary_only_with_the_map(cli, tmp_path):
    line, key = "run --backend inline --subbands 1 --sats 2", "peak_flux_density_dbw_m2_mhz"
    assert key not in json.loads(cli(f"{line} --json")[1])
    _, output, _ = cli(f"{line} --map map.png --out r.npz")
    assert f"{orbitbf.load('r.npz').summary[key]:.1f} dBW/m²/MHz" in output
    assert (tmp_path / "map.png").stat().st_size


def test_a_channel_file_has_no_ground(cli):
    cli("channel --subbands 1 --out ch.npz")
    code, _, errors = cli("run --channel ch.npz --backend inline --map map.png")
    assert code == 2
    assert "map needs users on the ground" in errors


def test_the_map_has_the_coast_and_the_sites_where_they_are(write):
    """Cape Hatteras, the east end of its islands, is 91 km east of this centre."""
    sites = write("name,lat,lon,limit\nDish,35.67,-76.52,-200\nFar,0,0,-170\n", "sites.csv")
    result, flux = mapped("mrt", center="35.22,-76.52", radius_km=1, protect=sites, subbands=1)
    lines = {
        line.get_label(): line.get_xydata() for line in flux_figure(result, flux).axes[0].lines
    }
    assert lines["Site at its limit"] == pytest.approx(np.array([[0, 50]]), abs=1)
    east, north = lines["_child1"].T
    assert east[abs(north) < 40].max() == pytest.approx(91, abs=8)
