"""The shipped places serve as users just as a file of them does."""

import json

import numpy as np
import pytest

import orbitbf
from orbitbf import InputError, Scenario
from orbitbf.files.cities import largest_cities
from orbitbf.model.earth import WGS84, latitude_longitude_deg, vertical

GERMANY = {"country": " de", "cities": 4, "subbands": 1, "backend": "inline"}


def test_the_largest_places_are_where_an_atlas_has_them():
    users = largest_cities(4, "DE")
    assert users.names == ["Berlin", "Hamburg", "Munich", "Köln"]
    atlas = vertical(*np.transpose([(52.52, 13.40), (53.55, 9.99), (48.14, 11.58), (50.94, 6.96)]))
    assert np.linalg.norm(WGS84.position(users.up) - WGS84.position(atlas), axis=1).max() < 2e3
    assert largest_cities(1, "NA").names == ["Windhoek"]  # Namibia's code is no missing value.
    assert largest_cities(2, None).names == ["Shanghai", "Beijing"]
    assert len(largest_cities(None, None).names) == 34_006


@pytest.mark.parametrize("settings", [{}, {"center": "53,11.5"}, {"walker": "53:1584/72/17"}])
def test_cities_give_the_rates_of_a_file_of_them(write, settings):
    rows = ("{},{}\n".format(*latitude_longitude_deg(up)) for up in largest_cities(4, "DE").up)
    scenario = Scenario(**GERMANY, **settings, scheme="mrt")
    from_file = scenario.replace(
        cities=None, country=None, users_file=write("lat,lon\n" + "".join(rows))
    )
    result, expected = orbitbf.solve(scenario), orbitbf.solve(from_file).summary
    assert result.summary["user_rate_bps"] == pytest.approx(expected["user_rate_bps"])
    assert result.summary["scenario"]["users"] == (2 if "center" in settings else 4)


def test_a_stored_run_of_cities_is_scored_again_and_they_are_a_sweep_axis(cli):
    flags = "--country de --scheme mrt --subbands 1 --backend inline"
    run = json.loads(cli(f"run {flags} --cities 5 --out run.npz --json")[1])
    for changes in ("", "--power-dbm 50"):
        scored = json.loads(cli(f"score run.npz {changes} --json")[1])
        assert scored["sum_rate_bps"] == pytest.approx(run["sum_rate_bps"])
    axes = {"cities": [2, 3], "country": ["DE", "NA"]}
    for _ in range(2):  # The second time, it is read from its file.
        table = orbitbf.sweep(Scenario(**GERMANY), axes, ["mrt"], drops=1, out="sweep.csv")
        assert list(table["users_served"]) == [2, 2, 3, 3]
        assert list(table["country"]) == ["DE", "NA"] * 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"country": "UK"}, "no listed place has that code; .* GB for the United Kingdom"),
        ({"country": "Germany"}, "must be two letters of ISO 3166"),
        ({"country": "LI", "cities": 9}, "cities = 9: LI has only 1 "),
        ({"cities": 200_000}, "the world has only 34006 "),
        ({"cities": 5, "users": 6}, "users = 6: cities = 5 gives 5 here"),
        (
            {"cities": 5, "users_file": "a.csv"},
            "users_file and cities or country both give",
        ),
    ],
)
def test_places_that_are_not_there_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        orbitbf.solve(Scenario(**settings))
