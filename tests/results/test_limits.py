"""Flux limits, judged from a result's arrays with full steering vectors."""

import json
import re

import cvxpy as cp
import numpy as np
import pytest

import judge
import orbitbf
from orbitbf.planning.prepare import prepare
from orbitbf.results.scoring import Design, score
from samples import CHICAGO, EVERY_SCHEME, QUICK, SHELL, solve

MASK = (-124, -114)
AXES_M = np.array([6378137, 6378137, 6356752.314245])
SITES = "name,lat,lon,limit\nA,42.3,-87.0,-140\nB,41.0,-88.5,-135\nFar side,-40,90,-160\n"
LIMITS_DB = [-140, -135, -160]
AREA = {"center": CHICAGO, "sats": 3, "users": 5, "rf_chains": 3, "array": "8x6", "power_dbm": 75}
SKY = SHELL | {"walker": "53:24/4/1", "altitude_km": 4000, "users": 12, "power_dbm": 95}


@pytest.fixture
def limited(write):
    return {"flux_mask": MASK, "protect": write(SITES, "sites.csv")}


def flux_db(result, satellite, way_m):
    """(B, n): from one satellite, at the ends of these vectors from it."""
    scenario, distance_m = result.summary["scenario"], np.linalg.norm(way_m, axis=1)
    rows, columns = map(int, scenario["array"].split("x"))
    x, y, z = (result.array_axes[satellite] @ way_m.T / distance_m)[..., None]
    across, along = np.divmod(np.arange(rows * columns), columns)
    vectors = np.maximum(z, 0) * np.exp(-1j * np.pi * (x * across + y * along))
    digital = result.served_digital if result.digital is None else result.digital
    watts = (abs(vectors @ result.analog[satellite] @ digital[:, satellite]) ** 2).sum(-1)
    density = watts / scenario["spacing_khz"] * 1e3 / (4 * np.pi * distance_m**2)
    return scenario["element_gain_dbi"] + 10 * np.log10(density + 1e-300)


def arrival_deg(point_m, way_m):
    up = point_m / AXES_M**2
    sine = -(up * way_m).sum(1) / np.linalg.norm(up, axis=1) / np.linalg.norm(way_m, axis=1)
    return np.degrees(np.arcsin(sine.clip(-1, 1)))


def mask_margin_db(result):
    """On a grid of direction cosines 16 times finer than the beams, and finer still at the limb."""
    margins, side = [], max(map(int, result.summary["scenario"]["array"].split("x")))
    for satellite in np.flatnonzero(result.analog.any((1, 2))):
        position_m = result.satellite_position_m[satellite]
        limb, axis = 6.371e6 / np.linalg.norm(position_m), np.linspace(-1, 1, 16 * side + 1)
        ring = limb * np.outer(np.linspace(0.98, 1.003, 30), np.exp(1j * np.pi * axis))
        plane = np.r_[np.add.outer(axis, 1j * axis).ravel() * min(1, 1.01 * limb), ring.ravel()]
        plane = plane[abs(plane) < 1]
        rays = np.c_[plane.real, plane.imag, np.sqrt(1 - abs(plane) ** 2)]
        rays = rays @ result.array_axes[satellite]
        start, step = position_m / AXES_M, rays / AXES_M
        a, b = (step**2).sum(1), step @ start
        hits = (root := b**2 - a * (start @ start - 1)) > 0
        way_m = rays[hits] * ((-b[hits] - np.sqrt(root[hits])) / a[hits])[:, None]
        limit_db = np.interp(arrival_deg(position_m + way_m, way_m), (5, 25), MASK)
        margins.append((limit_db - flux_db(result, satellite, way_m)).min())
    return min(margins)


def site_flux_db(result):
    total = 1e-300
    for satellite, position_m in enumerate(result.satellite_position_m):
        way_m = result.site_position_m - position_m
        visible = arrival_deg(result.site_position_m, way_m) > 0
        total += visible * 10 ** (flux_db(result, satellite, way_m) / 10)
    return 10 * np.log10(total.max(0))


def assert_legal(result):
    limits, margin_db, at_sites_db = (
        result.summary["limits"],
        mask_margin_db(result),
        site_flux_db(result),
    )
    assert margin_db > -0.02
    assert (at_sites_db < np.add(LIMITS_DB, 0.02)).all()
    assert 0 < result.sum_rate_bps <= result.upper_bound_bps
    if result.summary["scenario"]["slots"] == 1:
        assert -1e-6 < limits["mask_margin_db"] == pytest.approx(margin_db, abs=0.1)
        assert limits["site_flux_dbw_m2_mhz"][:2] == pytest.approx(at_sites_db[:2], abs=1e-3)


@pytest.mark.parametrize("label", EVERY_SCHEME)
def test_every_scheme_ends_within_the_limits(label, limited, tmp_path):
    solve(label, **AREA, **limited, max_iterations=4).save(tmp_path / "result.npz")
    assert_legal(result := orbitbf.load(tmp_path / "result.npz"))
    judge.assert_feasible(result)
    assert result.summary["limits"]["site_margin_db"][2] is None


@pytest.mark.parametrize(
    "settings",
    [
        AREA | {"analog_beams": "dft"},
        AREA | {"analog_beams": "quantised", "subbands": 3},
        AREA | {"slots": 2, "phase_error_deg": 20, "start": "price"},
        AREA | {"position_error_m": 3e4, "position_error_mode": "all"},
        AREA | {"radius_km": 2000, "array": "16x16"},
        AREA | {"radius_km": 0},
        AREA | {"scheme": "ring:exact", "objective": "fair"},
        SKY | {"max_hops": 1},
        SKY | {"scheme": "central", "max_iterations": 3},
    ],
    ids=range(9),
)
def test_so_do_other_beams_and_worlds(settings, limited):
    assert_legal(solve("peer", **{"max_iterations": 10} | settings, **limited))


@pytest.mark.parametrize("label", ["peer", "central", "ring:exact", "coordinated"])
def test_designing_for_the_limits_nears_the_bound_and_far_beats_turning_down(label, limited):
    world = AREA | {"power_dbm": 65, "rf_chains": 5, "interference": "asynchronous"}
    designed = solve(label, **world, **limited)
    assert designed.converged
    assert designed.sum_rate_bps > 0.9 * designed.upper_bound_bps
    assert designed.sum_rate_bps > 1.5 * designed.summary["mrt_sum_rate_bps"]
    assert designed.upper_bound_bps < solve(label, **world).sum_rate_bps


def test_a_sites_sums_are_counted_as_a_users_are(write):
    sites = write("name,lat,lon,limit\nA,42.3,-87.0,-140\n", "sites.csv")
    for label, reals in (
        ("ring:exact", 3 + 1),
        ("peer", 3 + 2),
    ):  # Besides: a price, or the excess.
        world = AREA | {"sats": 2, "users": 1, "interference": "asynchronous"}
        free, limited = (
            solve(label, **world, **more, tol=0, max_iterations=1).summary["isl"]["bytes_total"]
            for more in ({}, {"protect": sites})
        )
        assert limited - free == 2 * 8 * reals


@pytest.mark.parametrize("label", ["central", "ring:exact"])
def test_the_reference_solver_takes_the_same_steps(label, limited):
    world = AREA | limited | {"sats": 2, "max_iterations": 2, "power_dbm": 62}
    for model in ("coherent", "asynchronous"):
        ours, theirs = (
            solve(label, **world, interference=model, solver=s) for s in ("native", "cvxpy")
        )
        assert ours.sum_rate_bps == pytest.approx(theirs.sum_rate_bps, rel=2e-3)


def test_the_design_is_within_1_percent_of_wmmse_with_cvxpys_constrained_step(write):
    """Here the limits are constraints of the convex step, in watts, and no price is ever set."""
    sites = write("name,lat,lon,limit\nA,42.3,-87.0,-135\nB,41.0,-88.5,-132\n", "sites.csv")
    world = AREA | {"sats": 2, "users": 3, "array": "4x4", "subcarriers": 1, "power_dbm": 45}
    ours = solve("peer", **world, protect=sites, tol=1e-5, max_iterations=300)
    watts, noise_w = 10 ** (45 / 10 - 3), judge.noise_w(ours)
    bases = np.linalg.qr(ours.analog)[0]
    response = judge.steering(ours) @ bases
    snr = ours.path_gain[0] * watts / noise_w
    mean = np.sqrt(snr * ours.rician_factor / (1 + ours.rician_factor))
    at_sites = type(ours)(**vars(ours) | {"user_position_m": ours.site_position_m})
    distance_m = np.linalg.norm(ours.site_position_m - ours.satellite_position_m[:, None], axis=2)
    scale = np.sqrt(watts / 0.12 / (4 * np.pi * distance_m**2) / 10 ** (np.array([-13.5, -13.2])))
    leak = scale[..., None] * (judge.steering(at_sites) @ bases)
    stray = np.sqrt(snr[..., None] - np.eye(3) * mean[..., None] ** 2)

    beams = [cp.Variable((3, 3), complex=True) for _ in range(2)]
    heard = [h @ x for h, x in zip(response, beams, strict=True)]
    signal = sum(cp.multiply(m, cp.diag(y)) for m, y in zip(mean, heard, strict=True))
    rest = cp.hstack([cp.multiply(c, y) for c, y in zip(stray, heard, strict=True)])
    loads = [
        sum(cp.sum_squares(h[p] @ x) for h, x in zip(leak, beams, strict=True)) for p in (0, 1)
    ]
    rules = [cp.norm(x, "fro") <= 1 for x in beams] + [load <= 1 for load in loads]
    for x, h in zip(beams, response, strict=True):
        x.value = 0.01 * h.conj().T / np.linalg.norm(h)
    for _ in range(40):
        noise = 1 + (abs(rest.value) ** 2).sum(1)
        total = abs(signal.value) ** 2 + noise
        root = abs(signal.value) / np.sqrt(total * noise)
        cost = cp.sum_squares(cp.multiply(root, signal)) + cp.sum_squares(np.diag(root) @ rest)
        cost -= 2 * cp.real((signal.value.conj() / noise) @ signal)
        cp.Problem(cp.Minimize(cost), rules).solve(cp.CLARABEL)
    sinr = abs(signal.value) ** 2 / (1 + (abs(rest.value) ** 2).sum(1))
    assert max(load.value for load in loads) == pytest.approx(1, abs=1e-4)
    assert ours.sum_rate_bps == pytest.approx(120e3 * np.log2(1 + sinr).sum(), rel=0.01)


def test_score_reports_beams_that_are_over_and_leaves_them_alone(cli, limited):
    free = solve("peer", **AREA)
    scored = orbitbf.score(free, analog=free.analog, digital=free.digital, **limited)
    assert scored.sum_rate_bps == pytest.approx(free.sum_rate_bps)
    assert (
        -3
        > scored.summary["limits"]["mask_margin_db"]
        == pytest.approx(mask_margin_db(scored), abs=0.1)
    )
    legal = solve("peer", **AREA, **limited)
    legal.save("legal.npz")
    again = json.loads(cli("score legal.npz --json")[1])["limits"]
    assert again["site_margin_db"] == pytest.approx(
        legal.summary["limits"]["site_margin_db"], abs=1e-6
    )
    free.save("free.npz")
    _, output, errors = cli("score free.npz --flux-mask itu")
    assert "dB OVER" in output
    assert "with no flux limits" in output
    assert "exceed a flux limit" in errors
    assert "exceed" not in cli("score legal.npz")[2]


def test_a_pass_says_that_held_beams_drift_over_a_limit(cli, limited):
    flags = (
        f"{QUICK} --center {CHICAGO} --users 4 --power-dbm 75 --scheme peer --walker 53:1584/72/17"
    )
    flags += f" --protect {limited['protect']} --duration 4 --step 2"
    _, output, errors = cli(f"track {flags} --redesign 6")
    assert re.search(r"Protected sites +exceeded in 2 of 3 steps; at worst [\d.]+ dB OVER", output)
    assert re.search(r"dB OVER, at [AB]\n", output)
    assert "exceed a flux limit" in errors
    _, output, errors = cli(f"track {flags}")
    assert "exceeded in 0 of 3 steps" in output
    assert "exceed a flux limit" not in errors


def test_compare_sweep_and_track_report_the_margins(cli, limited):
    flags = f"{QUICK} --center {CHICAGO} --users 4 --array 4x4 --power-dbm 75 --max-iterations 5"
    flags += f" --flux-mask itu --protect {limited['protect']}"
    assert "Turning down" in cli(f"run {flags}")[1]
    rows = [s["limits"] for s in json.loads(cli(f"compare {flags} --scheme mrt,peer --json")[1])]
    rows += json.loads(
        cli(f"track {flags} --walker 53:1584/72/17 --duration 5 --step 5 --redesign 10 --json")[1]
    )
    assert [row["mask_margin_db"] > -1e-6 for row in rows[:3]] == [True] * 3
    assert rows[3]["least_site_margin_db"] != rows[2]["least_site_margin_db"]
    scenario = orbitbf.Scenario(**AREA, **limited, backend="inline", max_iterations=3)
    assert (
        orbitbf.sweep(scenario, {"users": [2, 3]}, ["peer"], drops=1).mask_margin_db > -1e-6
    ).all()


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_the_upper_bound_is_zero_once_every_transmitting_satellite_is_lost():
    job = prepare(orbitbf.Scenario(**SKY | {"scheme": "peer", "seed": 0}, flux_mask=MASK))
    idle = np.flatnonzero(job.downlink.schedule.counts == 0).tolist()
    silent = Design.of(job.downlink.with_only(idle), {}).within_limits()
    assert score(silent, job.options).upper_bound_bps == 0
