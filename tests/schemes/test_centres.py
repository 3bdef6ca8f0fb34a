import numpy as np
import pytest

from samples import solve


@pytest.mark.parametrize(
    "settings",
    [
        {"sats": 16},
        {"sats": 40, "start": "price"},
        {"sats": 6, "users": 60},
        {"weights": range(16)},
        {"objective": "fair"},
        {"power_dbm": 70},
        {"power_dbm": 0},
    ],
    ids=str,
)
def test_the_fast_centre_reaches_algorithm_1s_objective(settings):
    shares = [
        solve("central-fast", seed=seed, **settings).trace[-1]
        / solve("central", seed=seed, **settings).trace[-1]
        for seed in range(3)
    ]
    assert min(shares) > 0.99


def test_a_subband_does_not_depend_on_those_that_share_its_block(monkeypatch):
    settings = {"subbands": 6, "spacing_khz": 5000, "tol": 0, "max_iterations": 2}
    together = solve("central-fast", **settings)
    monkeypatch.setattr("orbitbf.schemes.central._BLOCK_SIZE", 1)
    assert solve("central-fast", **settings).digital == pytest.approx(together.digital, abs=1e-12)


@pytest.mark.parametrize("label", ["central", "central-fast"])
@pytest.mark.parametrize("start", ["mrt", "price"])
def test_channels_go_up_and_beams_come_down_at_a_size_that_no_antenna_adds_to(label, start):
    sats, users, chains, subbands = 5, 3, 2, 4
    sizes = {"sats": sats, "users": users, "rf_chains": chains, "subbands": subbands}
    for array in ("4x4", "32x32"):
        result = solve(label, array=array, start=start, scheduler="cover", **sizes)
        isl, position_m = result.summary["isl"], result.satellite_position_m
        reals_up = 2 * users * chains + subbands * users + users + chains
        assert isl["gathering"]["bytes_total"] == (sats - 1) * (8 * reals_up + chains)
        assert isl["closing"]["bytes_total"] == (sats - 1) * 16 * subbands * chains**2
        farthest_s = np.linalg.norm(position_m - position_m[0], axis=1).max() / 299_792_458
        assert isl["gathering"]["latency_s"] == pytest.approx(farthest_s, rel=1e-3)
        assert isl["bytes_total"] == 0
