import pytest

from samples import solve


def test_knowing_the_fading_beats_knowing_its_statistics():
    summary = solve(
        "central", instantaneous=True, ergodic=True, rician_min_db=0, rician_max_db=3
    ).summary
    assert summary["sum_rate_bps"] < summary["ergodic_sum_rate_bps"]
    assert 1.1 * summary["ergodic_sum_rate_bps"] < summary["instantaneous_sum_rate_bps"]


def test_without_fading_all_three_rates_agree():
    steady = {"rician_min_db": 100, "rician_max_db": 100, "draws": 16}
    summary = solve("central", instantaneous=True, ergodic=True, **steady).summary
    for name in ("ergodic", "instantaneous"):
        assert summary[f"{name}_sum_rate_bps"] == pytest.approx(summary["sum_rate_bps"], rel=2e-3)
