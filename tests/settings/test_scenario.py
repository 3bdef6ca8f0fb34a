from math import acos

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import judge
import orbitbf
from orbitbf import InputError, Scenario
from orbitbf.planning.refusing import per_scheme
from orbitbf.planning.resolving import label_of
from samples import EVERY_SCHEME, SAVED_AS, scenario, solve

TOML = '# Zürich\ntopology = "Ring"\nrf-chains = 4\narray = "8x4"\nusers_file = "places.csv"\n'


@pytest.mark.parametrize("saved_as", SAVED_AS)
def test_a_file_overrides_the_defaults_and_changes_override_the_file(write, saved_as):
    path = write(SAVED_AS[saved_as](TOML))
    assert Scenario.from_file(path, rf_chains=2) == Scenario(
        scheme="ring", rf_chains=2, array=(8, 4), users_file=path.parent / "places.csv"
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("satts = 4", "unknown setting 'satts'; did you mean sats?"),
        ("sats = 0", "sats = 0: must be a whole number from 1 to 100000"),
        ("sats = true", "sats = True"),
        ("sats = 2.5", "sats = 2.5"),
        ("power_dbm = nan", "power_dbm = nan: must be a number from -50 to 120"),
        ("power_dbm = 4,5", "not valid TOML"),
        ("[run]\nsats = 4", r"section \[run\]"),
        ('scheme = "ring"\ntopology = "star"', "set twice"),
        ('walker = "53:100/7/1"', "PLANES dividing TOTAL"),
    ],
)
def test_a_bad_file_names_the_cause(write, text, message):
    with pytest.raises(InputError, match=message):
        Scenario.from_file(write(text))


@pytest.mark.parametrize(
    ("label", "idle"),
    [
        ("central", {"exchange": "compact"}),
        ("mesh", {"exchange": "paper"}),
        ("star", {"objective": "fair"}),
        ("ring:compact", {"objective": "fair"}),
        ("star", {"links": [(0, 1)]}),
        ("star", {"ring_order": "geometry"}),
        ("mrt", {"solver": "cvxpy"}),
        ("wmmse-s3", {"link_loss": 0.1}),
        ("zf", {"start": "price"}),
        ("central-fast", {"solver": "cvxpy"}),
        ("star", {"slots": 3, "scheduler": "cover"}),
        ("mesh", {"objective": "fair", "slots": 3}),
        ("ring", {"instantaneous": True}),
        ("zf-s3", {"scheduler": "cover"}),
        ("star", {"fail": "1@1"}),
        ("star", {"min_elevation": 30}),
    ],
)
def test_a_setting_that_would_do_nothing_is_refused(label, idle):
    with pytest.raises(InputError, match=f"^{next(iter(idle))} = .* needs "):
        solve(label, **idle)


def test_an_empty_file_gives_the_defaults_with_a_warning(write):
    with pytest.warns(UserWarning, match="sets nothing"):
        assert Scenario.from_file(write("# sats = 8\n")) == Scenario()


def test_in_a_list_of_schemes_a_setting_goes_where_it_fits():
    variants, notes = per_scheme(Scenario(exchange="exact"), ["central", "ring", "star:compact"])
    assert list(map(label_of, variants)) == ["central", "ring:exact", "star:compact"]
    assert notes == ["exchange does not apply to central"]
    with pytest.raises(InputError, match=r"objective = 'fair' needs"):
        per_scheme(Scenario(objective="fair"), ["ring", "mrt"])


ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.datetimes(),
    lambda inner: st.lists(inner, max_size=3),
    max_leaves=4,
) | st.text("0123456789x:/,@.-", max_size=12)


@settings(max_examples=600)
@given(st.dictionaries(st.sampled_from(list(Scenario.model_fields)), ANYTHING, max_size=2))
def test_any_settings_give_our_error_or_a_scenario_that_can_be_stored(values):
    try:
        made = Scenario(**values)
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert Scenario(**made.model_dump(mode="json")) == made


def within_limits(name):
    limits = Scenario.model_fields[name].metadata
    return st.floats(limits[0].ge, limits[1].le)


PHYSICAL = (
    *("power_dbm", "extra_loss_db", "noise_dbm_hz", "noise_figure_db", "spacing_khz"),
    *("rician_min_db", "rician_max_db", "altitude_km", "radius_km", "group_km", "position_error_m"),
)


@settings(max_examples=250)
@given(
    st.sampled_from(EVERY_SCHEME),
    st.fixed_dictionaries(
        {"sats": st.integers(1, 4), "users": st.integers(1, 5)},
        optional={name: within_limits(name) for name in PHYSICAL},
    ),
)
def test_any_values_in_range_give_our_error_or_the_true_rate(label, values):
    if values.get("rician_min_db", 15) > values.get("rician_max_db", 20):
        with pytest.raises(InputError, match="must be at most rician_max_db"):
            Scenario(**values)
        return
    given = scenario(label, subcarriers=1, max_iterations=3, **values)
    try:
        result = orbitbf.solve(given)
    except InputError as error:  # That is right only if the area reaches over a horizon.
        horizon_km = 6371 * acos(6371 / (6371 + given.altitude_km))
        assert "no user that counts can see a satellite" in str(error)
        assert 2 * given.radius_km + given.position_error_m / 1e3 > horizon_km
        return
    judge.assert_feasible(result)
    expected_bps = judge.user_rates_bps(result).sum()
    assert result.sum_rate_bps == pytest.approx(expected_bps, rel=1e-3, abs=1e-6)


def test_in_a_stored_scenario_a_presets_power_still_follows_the_rf_chains():
    given = scenario("mrt", preset="leo600-s")
    stored = Scenario(**orbitbf.solve(given).summary["scenario"])
    assert stored.replace(rf_chains=2).power_dbm == pytest.approx(given.power_dbm - 6.02, abs=0.01)
