import json
import subprocess
import sys

import numpy as np
import pytest

import judge
from orbitbf import InputError, Scenario
from orbitbf.planning.link_budget import link_budget
from orbitbf.planning.refusing import check
from samples import CHICAGO, solve

# 3GPP TR 38.821, set 1, downlink at 30°: EIRP density, G/T, free space, CNR and beamwidth.
REPORT = {
    "leo600-s": (34, -31.6, 159.1, 6.6, 4.4127),
    "leo1200-s": (40, -31.6, 164.5, 7.2, 4.4127),
    "leo600-ka": (4, 15.9, 179.1, 8.5, 1.7647),
    "leo1200-ka": (10, 15.9, 184.5, 9.1, 1.7647),
}


@pytest.mark.parametrize("name", REPORT)
def test_a_preset_gives_the_reports_budget(cli, name):
    eirp, g_over_t, free_space, cnr, width = REPORT[name]
    budget = json.loads(cli(f"link --preset {name} --elevation 30 --json")[1])
    assert budget["eirp_density_dbw_mhz"] == pytest.approx(eirp, abs=0.01)
    assert budget["g_over_t_db_k"] == pytest.approx(g_over_t, abs=0.01)
    assert budget["free_space_loss_db"] == pytest.approx(free_space, abs=0.1)
    assert budget["cnr_db"] + budget["scan_loss_db"] == pytest.approx(cnr, abs=0.3)
    assert budget["beamwidth_deg"] == pytest.approx(width, rel=0.05)
    half = np.radians(budget["beamwidth_deg"] / 2)
    row = np.exp(1j * np.pi * np.sin(half) * np.arange(Scenario(preset=name).array[0]))
    assert abs(row.mean() * np.cos(half)) ** 2 == pytest.approx(0.5, abs=1e-4)


def test_the_lines_add_up_and_are_those_of_a_run():
    radio = {"preset": "leo600-s", "subcarriers": 1, "rf_chains": 1, "user_gain_dbi": 3}
    result = solve(
        "mrt", sats=1, users=1, radius_km=1500, rician_min_db=100, rician_max_db=100, **radio
    )
    ray = result.satellite_position_m[0] - (user := result.user_position_m[0])
    elevation = np.degrees(np.arcsin(ray @ user / np.linalg.norm(ray) / np.linalg.norm(user)))
    budget = link_budget(Scenario(**radio), elevation)
    assert budget["scan_loss_db"] > 1
    assert 10 * np.log10(2 ** (result.sum_rate_bps / 30e3) - 1) == pytest.approx(budget["cnr_db"])
    lost = sum(value for name, value in budget.items() if name.endswith("loss_db"))
    total = budget["eirp_dbw"] - lost + budget["user_gain_dbi"] - budget["noise_power_dbw"]
    assert total == pytest.approx(budget["cnr_db"])


@pytest.mark.parametrize("elevation", ["0", "91", "nan"])
def test_a_link_needs_a_satellite_in_the_sky(cli, elevation):
    code, _, errors = cli(f"link --elevation {elevation}")
    assert code == 2
    assert "must be above 0 and at most 90" in errors


def test_a_decibel_of_gain_is_a_decibel_of_power():
    gains = {"element_gain_dbi": Scenario().element_gain_dbi + 4, "user_gain_dbi": 6}
    result = solve("ring", subcarriers=1, power_dbm=10, **gains)
    assert result.sum_rate_bps == pytest.approx(
        solve("ring", subcarriers=1, power_dbm=20).sum_rate_bps
    )
    assert result.sum_rate_bps == pytest.approx(judge.user_rates_bps(result).sum())


def test_the_file_and_the_flags_override_a_preset_even_with_a_default(write):
    file = write('preset = "leo600-s"\npower_dbm = 50\n', "s.toml")
    made = Scenario.from_file(file, array="16x16")
    assert (made.power_dbm, made.array, made.carrier_ghz) == (50, (16, 16), 2)
    other = made.replace(preset="leo1200-ka")
    assert (other.power_dbm, other.array, other.carrier_ghz) == (50, (16, 16), 20)


@pytest.mark.parametrize("first", ["paper", "leo600-s"])
@pytest.mark.parametrize("second", ["paper", "leo1200-ka"])
def test_no_value_of_a_preset_sticks(first, second):
    made = Scenario(preset=first, noise_figure_db=3)
    stored = Scenario(**made.model_dump(mode="json"))
    assert stored == made
    for scenario in (made, stored):
        assert scenario.replace(preset=second) == Scenario(preset=second, noise_figure_db=3)


def test_a_beam_keeps_its_power_density_with_other_chains_and_another_band():
    scenario = Scenario(preset="leo600-s").replace(rf_chains=3, subcarriers=64)
    assert link_budget(scenario, 30)["eirp_density_dbw_mhz"] == pytest.approx(34, abs=0.01)
    with pytest.raises(InputError, match="give power_dbm"):
        Scenario(preset="leo600-ka", subcarriers=1, spacing_khz=0.001)


def test_a_dump_without_defaults_tells_overrides_apart():
    for given in ({}, {"power_dbm": 50}, {"scintillation_db": None}, {"array": "16x16"}):
        made = Scenario(preset="leo600-s", **given)
        assert made.model_dump(mode="json", exclude_defaults=True) == {"preset": "leo600-s"} | given
        swept = Scenario(**given).model_dump(mode="json", exclude_defaults=True, exclude={"preset"})
        assert swept == given
    assert Scenario(power_dbm=50).model_dump(exclude_defaults=True) == {}


def test_a_presets_altitude_gives_way_to_real_orbits():
    real = Scenario(preset="leo600-s", orbits="any.tle", center=CHICAGO)
    check(real)
    check(Scenario(**real.model_dump(mode="json")))
    with pytest.raises(InputError, match="altitude_km"):
        check(real.replace(altitude_km=500))


@pytest.mark.parametrize(
    ("label", "settings", "warning"),
    [
        ("mrt", {"preset": "leo600-ka"}, "one beam per satellite"),
        ("mrt-s3", {"preset": "leo600-ka"}, None),
        ("mrt", {"preset": "leo600-s"}, None),
        ("mrt", {"carrier_ghz": 3}, "ionospheric"),
        ("mrt", {"element_gain_dbi": 30}, "at most 4.97 dBi"),
        ("mrt", {"spacing_khz": 2000}, "raise subbands"),
    ],
)
def test_a_radio_outside_the_model_earns_a_warning(label, settings, warning):
    warnings = solve(label, **settings).summary["warnings"]
    assert [warning in text for text in warnings] == [True] * bool(warning)


def test_neither_the_defaults_nor_a_preset_loads_itur():
    code = (
        "import sys, orbitbf.runtime.node; assert 'scipy' not in sys.modules; import orbitbf\n"
        "for name in 'paper', 'leo600-s', 'leo600-ka':\n"
        "    orbitbf.solve(orbitbf.Scenario(preset=name, users=2), 'mrt')\n"
        "assert 'itur' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
