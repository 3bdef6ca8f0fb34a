from dataclasses import replace

import numpy as np
import pytest
from scipy.special import exp1

import judge
import orbitbf
from samples import solve


@pytest.fixture(scope="module")
def drop():
    return solve("ring", subcarriers=1, power_dbm=20)


@pytest.fixture(scope="module")
def problem(drop):
    return orbitbf.Problem(
        steering=judge.steering(drop),
        path_gain=drop.path_gain[0],
        rician_factor=drop.rician_factor,
        schedule=drop.schedule,
        power_w=0.1,
        noise_w=judge.noise_w(drop),
        bandwidth_hz=120e3,
    )


def test_a_problem_from_a_scenarios_arrays_gives_its_result(drop, problem, tmp_path):
    result = orbitbf.solve(problem, "ring")
    assert result.user_rate_bps == pytest.approx(drop.user_rate_bps, abs=1e-3)
    result.save(tmp_path / "own.npz")
    assert orbitbf.load(tmp_path / "own.npz").satellite_position_m is None


def test_a_null_dc_subcarrier_costs_only_its_own_share():
    steering = np.exp(1j * np.arange(4)) * np.array([1, 1, 0, 1]).reshape(4, 1, 1, 1)
    radio = {"power_w": 3, "noise_w": 4, "bandwidth_hz": 4e6, "rician_factor": [[np.inf]]}
    link = orbitbf.Problem(steering=steering, path_gain=[[1]], schedule=[[True]], **radio)
    assert orbitbf.solve(link, "mrt").sum_rate_bps == pytest.approx(3e6 * np.log2(4))


@pytest.mark.parametrize("label", ["mrt", "zf", "central", "central-fast", "star", "ring:exact"])
@pytest.mark.parametrize("scheduler", ["nearest", "price"])
@pytest.mark.parametrize("null", ["steering", "rounding", "path_gain"])
def test_a_null_subband_changes_nothing_on_the_others(problem, label, scheduler, null):
    mask, noise = np.array([1, 0, 1]).reshape(3, 1, 1), np.random.default_rng(0).normal
    steering = problem.steering * mask[..., None]
    changes = {
        "steering": {"steering": steering},
        "rounding": {"steering": steering + 1e-16 * noise(size=steering.shape)},
        "path_gain": {"path_gain": problem.path_gain * mask},
    }
    settings = {"scheduler": scheduler, "tol": 0, "max_iterations": 2}
    wide = replace(problem, bandwidth_hz=3 * problem.bandwidth_hz, **changes[null])
    whole, nulled = (orbitbf.solve(given, label, **settings) for given in (problem, wide))
    assert nulled.sum_rate_bps == pytest.approx(2 * whole.sum_rate_bps, rel=0.01)


def test_one_link_in_pure_line_of_sight_reaches_shannons_rate():
    link = orbitbf.Problem(
        steering=np.full((1, 1, 4), 0.5),
        path_gain=[[3]],
        rician_factor=[[np.inf]],
        schedule=[[True]],
        power_w=5,
        noise_w=1,
        bandwidth_hz=10,
    )
    assert orbitbf.solve(link, "central").sum_rate_bps == pytest.approx(10 * np.log2(1 + 15))


def test_a_mesh_takes_its_links_as_pairs(problem):
    mesh = orbitbf.solve(problem, "mesh", links=[(0, 1), (1, 2), (2, 3)])
    star = orbitbf.solve(problem, "star", exchange="exact")
    assert mesh.sum_rate_bps == pytest.approx(star.sum_rate_bps, rel=1e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"steering": np.ones((4, 16))}, r"steering has shape \(4, 16\)"),
        ({"steering": np.full((4, 16, 2), np.nan)}, r"steering\[0, 0, 0\] = nan"),
        ({"path_gain": np.ones((16, 4))}, r"must be \(4, 16\)"),
        ({"path_gain": np.full((4, 16), -170)}, "must be linear"),
        ({"path_gain": np.full((4, 16), 1e17)}, "a linear gain, not a loss"),
        ({"rician_factor": np.full((4, 16), 1j)}, "real numbers"),
        ({"schedule": np.full((4, 16), 2)}, "true or false"),
        ({"schedule": [[1], [1, 0]]}, "ragged"),
        ({"noise_w": 0}, "noise_w = 0.0: must be positive"),
    ],
)
def test_bad_arrays_are_named(problem, change, message):
    with pytest.raises(orbitbf.InputError, match=message):
        replace(problem, **change)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"sats": 3}, "belongs to a Scenario"), ({"scheme": "mesh"}, "mesh needs links")],
)
def test_settings_that_need_a_geometry_are_refused(problem, settings, message):
    with pytest.raises(orbitbf.InputError, match=message):
        orbitbf.solve(problem, **settings)


def test_a_rayleigh_link_with_known_gains_reaches_its_ergodic_capacity():
    link = orbitbf.Problem(
        steering=np.ones((1, 1, 1)),
        path_gain=[[1]],
        rician_factor=[[0]],
        schedule=[[True]],
        power_w=1,
        noise_w=1,
        bandwidth_hz=1,
    )
    summary = orbitbf.solve(link, "central", instantaneous=True, draws=20_000).summary
    assert summary["sum_rate_bps"] == 0
    capacity = np.e * exp1(1) / np.log(2)  # E[log2(1 + x)] for an exponential x.
    assert summary["instantaneous_sum_rate_bps"] == pytest.approx(capacity, rel=0.02)
