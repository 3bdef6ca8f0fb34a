import numpy as np
import pytest

from orbitbf.model.gas import line_by_line_db, zenith_gas_db
from orbitbf.model.propagation import path_gain


def loss_db(elevation_deg, frequency_hz=12.7e9, gas_db=0.0, extra_db=0.0):
    sine = np.sin(np.radians([elevation_deg]))
    gain = path_gain(np.array([5e5]), sine, np.array([frequency_hz]), gas_db, extra_db)
    return -10 * np.log10(gain.item())


@pytest.mark.parametrize(("ghz", "published_db"), [(14.25, 0.226874), (29, 0.837660)])
def test_gas_loss_matches_the_validation_examples_of_p676(ghz, published_db):
    """ITU-R's example for 31.077° and 33.73 kg/m² of vapour, in an atmosphere not quite ours."""
    zenith_db = line_by_line_db(ghz * 1e9, 33.729 / 2)  # Standard vapour has a 2 km scale height.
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
    assert not path_gain(np.array([3e6]), np.array([-0.01]), np.array([1e10]), 0.06, 0).any()


@pytest.mark.parametrize("ghz", [1, 2.2, 8.4, 12.7, 12.75, 19.7, 22.2, 22.235, 30, 41.3, 50, 60])
def test_the_gas_loss_is_iturs_whether_it_was_kept_or_not(ghz):
    assert zenith_gas_db(ghz * 1e9) == pytest.approx(line_by_line_db(ghz * 1e9), rel=1e-9)
