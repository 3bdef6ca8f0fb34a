"""Stored beams stay with their satellites and users, whatever `score` is given."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import judge
import orbitbf
from orbitbf import InputError
from orbitbf.plugins.registry import temporary_declarations
from samples import CHICAGO, EPOCH, SHELL, as_3le, as_dense, omm, solve, tle

AREA = {"walker": "53:1584/72/17", "center": "41.88,-87.63", "sats": 4, "users": 8}
SKY = SHELL | {"subcarriers": 1, "scintillation_db": 0, "rician_min_db": 17, "rician_max_db": 17}
HOLDS = ("frozen", "steered")


def at(seconds):
    return f"2026-01-01T00:{seconds // 60:02}:{seconds % 60:02}Z"


def rescored(result, **settings):
    digital = result.digital if result.served is None else result.served_digital
    return orbitbf.score(result, analog=result.analog, digital=digital, **settings)


def changed(result, **arrays):
    return SimpleNamespace(**vars(result) | arrays)


def centred(result):
    """The steering vectors (S, U, N) with the array's middle as origin, and the factor to there."""
    corner = np.exp(1j * np.angle(judge.steering(result)))
    rows, columns = map(int, result.summary["scenario"]["array"].split("x"))
    across, along = np.angle(corner[..., columns]), np.angle(corner[..., 1])
    shift = np.exp(-0.5j * ((rows - 1) * across + (columns - 1) * along))
    return corner * shift[..., None], shift


def by_definition(then, now, hold):
    """The users' rates at `now`, from weights on all N antennas that are held from `then`."""
    (old, old_shift), (new, new_shift) = centred(then), centred(now)
    weights = judge.beams(then)[0] / old_shift[:, None]
    for s, served in enumerate(then.schedule):
        if hold == "steered" and served.any():
            digital = np.linalg.lstsq(old[s, served].conj().T, weights[s], rcond=None)[0]
            steered = new[s, served].conj().T @ digital
            weights[s] = steered * np.linalg.norm(weights[s]) / (np.linalg.norm(steered) or 1)
    weights = (weights * new_shift[:, None])[None]
    antennas = np.tile(np.eye(weights.shape[2]), (weights.shape[1], 1, 1))
    return judge.user_rates_bps(changed(now, analog=antennas, digital=weights))


@pytest.fixture(scope="module")
def area():
    return solve("central", time=at(5), **AREA)


@pytest.fixture(scope="module")
def sky():
    return solve("peer", time=at(0), **SKY)


@pytest.mark.parametrize("hold", HOLDS)
def test_satellites_that_swap_rank_keep_their_own_beams(area, hold, cli):
    more = solve("mrt", time=at(6), **AREA | {"sats": 6})
    names = [satellite["name"] for satellite in more.summary["satellites"]]
    rows = [names.index(satellite["name"]) for satellite in area.summary["satellites"]]
    assert rows != [0, 1, 2, 3]
    moved = ("satellite_position_m", "array_axes", "rician_factor", "phase_error_rad")
    by_subcarrier = (more.frequency_hz[0] / (12.7e9 + 120e3 * np.arange(1024))) ** 2
    now = changed(
        more,
        path_gain=more.path_gain[:, rows] * by_subcarrier[:, None, None],
        **{name: getattr(more, name)[rows] for name in moved},
    )
    area.save("r.npz")
    scored = json.loads(cli(f"score r.npz --time {at(6)} --hold {hold} --json")[1])
    assert scored["user_rate_bps"] == pytest.approx(by_definition(area, now, hold), rel=1e-6)
    assert 22e6 < scored["sum_rate_bps"] < area.sum_rate_bps


@pytest.mark.parametrize("seconds", [1, 5])
@pytest.mark.parametrize("hold", HOLDS)
def test_a_whole_sky_agrees_with_full_steering_vectors(sky, hold, seconds):
    later = solve("mrt", time=at(seconds), **SKY)
    summary = sky.summary | {"scenario": sky.summary["scenario"] | {"min_elevation": 0}}
    moved = {name: getattr(later, name) for name in ("satellite_position_m", "array_axes")}
    now = changed(as_dense(changed(sky, summary=summary, **moved)), rician_factor=10**1.7)
    scored = rescored(sky, time=at(seconds), hold=hold)
    assert (scored.served == sky.served).all()
    expected = by_definition(as_dense(sky), now, hold)
    assert scored.user_rate_bps == pytest.approx(expected, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("hold", HOLDS)
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"analog_beams": "dft", "users": 30},
        {"analog_beams": "quantised", "subbands": 2, "users": 3},
        {"position_error_m": 5e3, "phase_error_deg": 20, "slots": 2},
    ],
)
def test_no_rate_changes_at_the_time_of_the_design_or_just_after(settings, hold):
    result = solve("zf", time=at(5), **AREA | settings)
    for time, tolerance in ((at(5), 1e-9), ("2026-01-01T00:00:05.0001Z", 1e-3)):
        rate_bps = rescored(result, time=time, hold=hold).sum_rate_bps
        assert rate_bps == pytest.approx(result.slot_rate_bps[-1].sum(), rel=tolerance)


def test_a_users_analog_design_is_called_again_whatever_phase_it_gives_a_beam(area):
    with temporary_declarations():
        orbitbf.analog("turned")(lambda view: view.steering.conj().T * view.steering[:, 37])
        result = solve("zf", time=at(5), analog_beams="turned", **AREA)
        steered = rescored(result, time=at(20), hold="steered")
    matched = rescored(solve("zf", time=at(5), **AREA), time=at(20), hold="steered")
    assert steered.user_rate_bps == pytest.approx(matched.user_rate_bps, rel=1e-6)
    assert rescored(result, time=at(6)).sum_rate_bps > 0
    with pytest.raises(InputError, match="--plugin, or hold them frozen"):
        rescored(result, time=at(6), hold="steered")


@pytest.mark.parametrize("hold", HOLDS)
def test_users_who_have_set_get_nothing(area, hold):
    assert rescored(area, time=at(1800), hold=hold).sum_rate_bps == 0


@pytest.mark.parametrize(
    ("settings", "what"),
    [
        ({"seed": 1}, "users"),
        ({"users": 121}, "users"),
        ({"rf_chains": 2}, "schedule"),
        ({"max_serving": 1}, "schedule"),
        ({"scheme": "mrt-s3"}, "schedule"),
        ({"scheduler": "price", "time": at(1)}, "schedule"),
        ({"min_elevation": 60}, "schedule|satellites"),
    ],
)
def test_a_setting_that_would_change_the_schedule_is_refused_in_both_formats(sky, settings, what):
    crowded = solve("mrt", **AREA | {"users": 120, "rf_chains": 3, "min_elevation": 25})
    for result in (sky, crowded):
        with pytest.raises(InputError, match=f"would change the result's ({what})|only . "):
            rescored(result, **settings)


def test_a_setting_that_leaves_the_schedule_as_it_is_is_taken(area):
    for settings in ({"rf_chains": 9}, {"min_elevation": 20}, {"scheme": "ring"}):
        later = rescored(area, time=at(40), **settings)
        assert later.user_rate_bps == pytest.approx(rescored(area, time=at(40)).user_rate_bps)
    with pytest.raises(InputError, match="sats would change the result's satellites"):
        rescored(area, sats=5)
    priced = solve("mrt", scheduler="price", **SKY)
    assert (
        solve("mrt", scheduler="price", **SKY | {"power_dbm": 90}).served != priced.served
    ).any()
    assert (rescored(priced, power_dbm=90, min_elevation=25).served == priced.served).all()


def test_a_scenario_file_moves_a_results_satellites_too(area, cli, write):
    area.save("r.npz")
    settings = "".join(f"{name} = {json.dumps(value)}\n" for name, value in AREA.items())
    write(f'{settings}time = "{at(6)}"\n', "later.toml")
    scored = json.loads(cli("score r.npz later.toml --json")[1])
    assert scored["sum_rate_bps"] == pytest.approx(rescored(area, time=at(6)).sum_rate_bps)


def test_users_in_another_order_are_refused(write):
    places = ["a,41.9,-87.6", "b,42.3,-88.0"]
    world = {"walker": AREA["walker"], "center": CHICAGO}
    result = solve("mrt", users_file=write("\n".join(["name,lat,lon", *places]), "u.csv"), **world)
    for rows in (places[::-1], ["a,42.3,-88.0", "b,41.9,-87.6"]):
        with pytest.raises(InputError, match="users_file would change the result's users"):
            rescored(result, users_file=write("\n".join(["name,lat,lon", *rows]), "v.csv"))


def test_a_result_without_keys_finds_satellites_that_share_a_name(write):
    orbits = write(as_3le([omm(number, OBJECT_NAME="TWIN") for number in range(1, 7)]))
    result = solve("zf", orbits=orbits, center=CHICAGO, time=EPOCH)
    unkeyed = [{"name": satellite["name"]} for satellite in result.summary["satellites"]]
    released = replace(result, summary=result.summary | {"satellites": unkeyed})
    later = {"time": "2026-05-30T12:00:01", "hold": "steered"}
    expected = rescored(result, **later)
    assert expected.sum_rate_bps == pytest.approx(result.sum_rate_bps, rel=0.02)
    assert rescored(released, **later).sum_rate_bps == expected.sum_rate_bps
    with pytest.raises(InputError, match="'TWIN' is not among these orbits"):
        rescored(released, orbits=write(as_3le(list(map(omm, range(1, 7)))), "other.tle"))


@pytest.mark.parametrize("settings", [{"scheme": "coordinated"}, {"max_serving": 2}])
def test_a_limit_on_cooperation_is_kept_with_the_schedule(settings):
    result = solve("peer", time=at(0), **SKY | settings)
    later = rescored(result, time=at(1), hold="steered", min_elevation=25)
    assert later.sum_rate_bps == pytest.approx(result.sum_rate_bps, rel=1e-3)


def test_a_satellite_that_has_decayed_falls_silent(write):
    falling = as_3le([omm(1)]) + "FALLING\n" + tle(omm(2), drag=" 90000-0")
    result = solve("mrt", orbits=write(falling), center=CHICAGO, time=EPOCH, sats=2)
    later = rescored(result, time="2026-07-30T12:00")
    names = [satellite["name"] for satellite in later.summary["satellites"]]
    assert later.digital.any(axis=(0, 2, 3)).tolist() == [name != "FALLING" for name in names]
    assert any("decayed" in warning for warning in later.summary["warnings"])


def test_only_a_result_can_be_steered(area):
    world = orbitbf.Scenario(time=at(5), **AREA)
    with pytest.raises(InputError, match="needs a result with positions"):
        orbitbf.score(world, analog=area.analog, digital=area.digital, hold="steered")
    with pytest.raises(InputError, match="must be one of frozen, steered"):
        rescored(area, hold="held")
