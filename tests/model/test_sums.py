import numpy as np
import pytest

import judge
from samples import EVERY_SCHEME, solve

ONE_SUBCARRIER = {"subcarriers": 1, "sats": 3, "users": 5, "rf_chains": 3, "array": "4x3"}


@pytest.mark.parametrize("label", ["central", "star", "mrt", "zf-s3"])
@pytest.mark.parametrize("power_dbm", [20, 50])
def test_the_bound_is_its_definition_and_lies_under_the_ergodic_rate(label, power_dbm):
    # Weak line of sight makes the scatter count, so a slip in the moments would show.
    fading = {"rician_min_db": 0, "rician_max_db": 6, "ergodic": True, "draws": 40_000}
    result = solve(label, power_dbm=power_dbm, **fading, **ONE_SUBCARRIER)
    bound_bps, ergodic_bps = judge.simulate(result, 40_000)
    assert result.sum_rate_bps == pytest.approx(bound_bps, rel=0.015)
    assert result.sum_rate_bps < ergodic_bps
    assert result.summary["ergodic_sum_rate_bps"] == pytest.approx(ergodic_bps, rel=0.015)


@pytest.mark.parametrize("label", EVERY_SCHEME)
def test_both_rates_follow_from_the_stored_arrays(label):
    result = solve(label, subcarriers=3, subbands=3, spacing_khz=5000, users=9, rf_chains=4)
    assert result.user_rate_bps == pytest.approx(judge.user_rates_bps(result), abs=1e-2)
    assert result.nominal_sum_rate_bps == pytest.approx(
        judge.user_rates_bps(result, nominal=True).sum(), rel=1e-8
    )


def test_one_subband_loses_almost_nothing():
    full, one = (solve("central", subbands=b, tol=0, max_iterations=3) for b in (1024, 1))
    assert full.digital.shape == (1024, 4, 8, 16)
    assert one.sum_rate_bps == pytest.approx(full.sum_rate_bps, rel=1e-5)


def test_the_medians_at_the_defaults_are_those_of_an_independent_prototype():
    expected = {"central": 35, "ring": 35, "star": 31, "mrt": 23, "wmmse-s3": 11}
    for label, mbps in expected.items():
        rates = [solve(label, seed=seed).sum_rate_bps for seed in range(20)]
        assert np.median(rates) / 1e6 == pytest.approx(mbps, rel=0.07)
