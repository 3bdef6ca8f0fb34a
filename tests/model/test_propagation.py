import numpy as np
import pytest

from orbitbf.model.propagation import (
    ELEVATIONS_DEG,
    Medium,
    gas_table_db,
    line_by_line_db,
    slant_gas_db,
)
from samples import solve


def path_gain(distance_m, sine, frequency_hz, gas_db, extra_db):
    medium = Medium(
        np.array([frequency_hz]), np.full((1, len(ELEVATIONS_DEG)), gas_db), None, extra_db
    )
    return medium.losses(np.array([distance_m]), np.array([sine]), None).path_gain(0).item()


def loss_db(elevation_deg, frequency_hz=12.7e9, gas_db=0.0, extra_db=0.0):
    sine = np.sin(np.radians(elevation_deg))
    return -10 * np.log10(path_gain(5e5, sine, frequency_hz, gas_db, extra_db))


def zenith_gas_db(frequency_hz):
    return gas_table_db(frequency_hz, np.array([frequency_hz]))[0, -1]


def iturs_db(ghz, elevation_deg):
    with np.errstate():
        from itur.models.itu676 import gaseous_attenuation_slant_path as slant

        return slant(ghz, elevation_deg, 7.5, 1013.25, 288.15, mode="exact").value


@pytest.mark.parametrize(("ghz", "published_db"), [(14.25, 0.226874), (29, 0.837660)])
def test_gas_loss_matches_the_validation_examples_of_p676(ghz, published_db):
    """ITU-R's example for 31.077° and 33.73 kg/m² of vapour, in an atmosphere not quite ours."""
    zenith_db = line_by_line_db(ghz * 1e9, 33.729 / 2)[-1]  # Vapour has a 2 km scale height.
    slant_db = loss_db(31.077, ghz * 1e9, zenith_db) - loss_db(31.077, ghz * 1e9)
    assert slant_db == pytest.approx(published_db, rel=0.05)


def test_gas_loss_at_the_carrier():
    assert zenith_gas_db(12.7e9) == pytest.approx(0.064, abs=5e-4)


@pytest.mark.parametrize(
    ("elevation_deg", "scintillation_db"), [(90, 0.12), (25, 0.39), (10, 1.08)]
)
def test_the_budget_is_friis_plus_scintillation_plus_extra(elevation_deg, scintillation_db):
    friis_db = 92.45 + 20 * np.log10(12.7 * 500)
    assert loss_db(elevation_deg, extra_db=3) == pytest.approx(
        friis_db + scintillation_db + 3, abs=0.005
    )


def test_a_link_below_the_horizon_has_no_gain():
    assert not path_gain(3e6, -0.01, 1e10, 0.06, 0)


@pytest.mark.parametrize("ghz", [1, 2.2, 8.4, 12.7, 12.75, 19.7, 22.2, 22.235, 30, 41.3, 50, 60])
def test_the_gas_loss_is_iturs_whether_it_was_kept_or_not(ghz):
    assert zenith_gas_db(ghz * 1e9) == pytest.approx(line_by_line_db(ghz * 1e9)[-1], rel=1e-9)


@pytest.mark.parametrize(("ghz", "elevation_deg"), [(12.7, 90), (12.7, 5), (60, 0)])
def test_our_sum_over_the_layers_is_iturs(ghz, elevation_deg):
    ours_db = line_by_line_db(ghz * 1e9)[ELEVATIONS_DEG.index(elevation_deg)]
    assert ours_db == pytest.approx(iturs_db(ghz, elevation_deg), rel=1e-6)


@pytest.mark.parametrize(("ghz", "elevation_deg"), [(12.7, 1), (2, 0.2), (22.2, 4), (40, 7)])
def test_low_paths_follow_iturs_curved_atmosphere(ghz, elevation_deg):
    table_db = gas_table_db(ghz * 1e9, np.array([ghz * 1e9]))
    ours_db = slant_gas_db(table_db, np.sin(np.radians([elevation_deg]))).item()
    assert ours_db == pytest.approx(iturs_db(ghz, elevation_deg), rel=0.01)


def test_gas_loss_follows_the_frequency_across_the_band():
    """From 20 to 23 GHz, over the line of water vapour, with one satellite straight up."""
    wide = {"carrier_ghz": 20, "subcarriers": 1000, "spacing_khz": 3000, "subbands": 1000}
    result = solve("mrt", sats=1, users=1, radius_km=0, scintillation_db=0, **wide)
    for index in (0, 415, 746):
        hz = result.frequency_hz[index]
        free_space_db = 20 * np.log10(4 * np.pi * 5e5 * hz / 299_792_458)
        gas_db = -10 * np.log10(result.path_gain[index].item()) - free_space_db
        assert gas_db == pytest.approx(iturs_db(hz / 1e9, 90), abs=1e-3)
