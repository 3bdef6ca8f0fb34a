import io
import json
import struct
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, savemat
from scipy.sparse import csc_array

import orbitbf
from samples import ASYNCHRONOUS_ONLY, CHICAGO, EVERY_SCHEME, scenario, solve

INLINE = "--backend inline --json"


def as_matlab_saves(arrays):
    """Doubles for logicals, no scalars or vectors, and no trailing axes of length 1."""

    def squeezed(value):
        array = np.asarray(value, complex if np.iscomplexobj(value) else float)
        while array.ndim > 2 and array.shape[-1] == 1:
            array = array[..., 0]
        return np.atleast_2d(array)

    return {k: v if k == "summary" else squeezed(v) for k, v in arrays.items() if k[0] != "_"}


def rate_of(cli, line):
    code, output, errors = cli(line)
    assert code == 0, errors
    return json.loads(output)["user_rate_bps"]


@pytest.mark.parametrize("suffix", [".mat", ".npz"])
@pytest.mark.parametrize(
    ("world", "design"),
    [
        ("--subcarriers 5", "--scheme star"),
        ("--subbands 1 --sats 6", "--scheme mesh"),
        ("--subbands 3 --position-error-m 20000", "--scheme central"),
        ("--subbands 1 --users 50 --scheduler price", "--scheme ring:exact"),
    ],
)
def test_a_scenarios_channel_gives_its_rate(cli, suffix, world, design):
    assert cli(f"channel {world} --out ch{suffix}")[0] == 0
    expected = rate_of(cli, f"run {world} {design} {INLINE}")
    got = rate_of(cli, f"run --channel ch{suffix} {design} {INLINE}")
    assert got == pytest.approx(expected, rel=1e-7, abs=1e-3)


def test_other_commands_take_a_channel_and_refuse_a_geometry_beside_it(cli):
    cli("channel --subbands 1 --out ch.npz")
    for line in (
        "run --plot p.png",
        "compare",
        "bench --repeats 1",
        "sweep tol=0.1,0.01 --drops 1",
    ):
        assert cli(f"{line} --channel ch.npz --backend inline")[0] == 0
    code, _, errors = cli("run --channel ch.npz --power-dbm 40")
    assert (code, "power_dbm belongs to a Scenario" in errors) == (2, True)


@pytest.mark.parametrize(
    "shape", [(1, 1, 1), (2, 1, 1), (1, 3, 1), (2, 2, 2), (2, 2, 1, 1), (3, 2, 2, 1)]
)
def test_a_channel_as_matlab_saves_it(tmp_path, shape):
    random, links = np.random.default_rng(0), shape[-3:-1]
    arguments = {
        "steering": random.normal(size=(*shape, 2)) @ [1, 1j],
        "path_gain": 1 + random.random(shape[:-1]),
        "rician_factor": np.full(links, np.inf),
        "schedule": np.ones(links, bool),
        "power_w": 2,
        "noise_w": 1,
        "bandwidth_hz": 10,
    }
    saved = as_matlab_saves(arguments)
    savemat(
        tmp_path / "ch.mat", saved | {"schedule": csc_array(saved["schedule"]), "note": {"a": 1}}
    )
    loaded = orbitbf.Problem.load(tmp_path / "ch.mat")
    for name, value in arguments.items():
        np.testing.assert_array_equal(getattr(loaded, name), value)
        assert np.shape(getattr(loaded, name)) == np.shape(value)


def version_4_file():
    savemat(file := io.BytesIO(), {"steering": np.full((2, 4), 1j)}, format="4")
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"MATLAB 7.3 MAT-file, Platform: GLNXA64" + bytes(600), "v7.3 .* save it with -v7"),
        (b"# Created by Octave 9.2.0\n# name: steering\n", "Octave's text format"),
        (version_4_file(), "a MATLAB version 4 file.* save it with -v7"),
        (struct.pack(">5I2sd", 1000, 1, 1, 0, 2, b"x", 1), "a MATLAB version 4 file"),
        (bytes(200), "neither .npz nor .mat"),
        (b"", "it is empty"),
        (b"lat,lon\n", "neither .npz nor .mat"),
    ],
)
def test_other_formats_are_refused_by_name(write, content, message):
    with pytest.raises(orbitbf.InputError, match=message):
        orbitbf.Problem.load(write(content, "ch.mat"))


@pytest.mark.parametrize("compressed", [False, True])
def test_a_channel_that_is_cut_anywhere_is_refused(tmp_path, compressed):
    path = tmp_path / "ch.mat"
    small = {"sats": 1, "users": 2, "array": "1x2", "rf_chains": 1, "subcarriers": 2}
    orbitbf.Problem.from_scenario(scenario(position_error_m=5, **small)).save(path)
    if not compressed:
        savemat(path, as_matlab_saves(loadmat(path)))
    whole = path.read_bytes()
    for at in range(len(whole)):
        path.write_bytes(whole[:at])
        with pytest.raises(orbitbf.InputError):
            orbitbf.Problem.load(path)


@pytest.mark.parametrize("label", EVERY_SCHEME)
def test_subbands_with_their_own_steering_are_scored_by_the_definition(label):
    random = np.random.default_rng(2)
    steering = random.normal(size=(3, 2, 4, 5, 2)) @ [1, 1j]
    gain = random.uniform(0.1, 1, (3, 2, 4))
    problem = orbitbf.Problem(
        steering=steering,
        path_gain=gain,
        rician_factor=np.full((2, 4), 9),
        schedule=[[1, 1, 0, 0], [0, 1, 1, 0]],
        power_w=2,
        noise_w=1,
        bandwidth_hz=3,
    )
    result = orbitbf.solve(
        problem, label, links=[(0, 1)] if label in ("mesh:exact", "peer", "coordinated") else None
    )
    beams = np.einsum("snt,bstl->bsnl", result.analog, result.digital)
    reach = np.einsum("bsun,bsnl->bsul", steering, beams)
    mean = abs(np.einsum("bsu,bsul->bul", np.sqrt(0.9 * gain), reach)) ** 2
    signal = np.einsum("buu->bu", mean)
    if label in ASYNCHRONOUS_ONLY:  # At other users, the satellites' powers add.
        mean = np.einsum("bsu,bsul->bul", 0.9 * gain, abs(reach) ** 2)
    rest = (
        mean.sum(2)
        - np.einsum("buu->bu", mean)
        + np.einsum("bsu,bsul->bu", 0.1 * gain, abs(reach) ** 2)
    )
    assert result.user_rate_bps == pytest.approx(np.log2(1 + signal / (rest + 1)).sum(0))
    assert (abs(beams) ** 2).sum((2, 3)).max() <= 2 * (1 + 1e-9)
    if label in ("central", "central-fast", "ring:exact", "star:exact"):
        reference = orbitbf.solve(problem, "central", solver="cvxpy")
        assert result.sum_rate_bps == pytest.approx(reference.sum_rate_bps, rel=0.01)


@pytest.mark.parametrize("users", [1, 16])
def test_a_result_with_another_schemes_digital_scores_as_that_scheme(cli, write, users):
    places = write("lat,lon\n" + "".join(f"{n / 9},{n % 3 / 2}\n" for n in range(users)), "u.csv")
    stored, other = (solve(label, users_file=places, subbands=2) for label in ("zf", "central"))
    stored.save("r.mat")
    places.unlink()
    savemat("r.mat", as_matlab_saves(loadmat("r.mat") | {"digital": other.digital}))
    assert rate_of(cli, "score r.mat --json") == pytest.approx(other.user_rate_bps, abs=1e-3)
    assert "Sum rate" in cli("score r.mat")[1]


def test_bare_beams_are_scored_on_the_world_that_flags_name(cli, write):
    result = solve("star", sats=3, seed=4)
    np.savez("b.npz", analog=result.analog, digital=result.digital[0])
    write("sats = 3\nseed = 4\n", "s.toml")
    cli("channel s.toml --subbands 1 --out ch.mat")
    for world in (
        "b.npz --sats 3 --seed 4",
        "s.toml b.npz",
        "b.npz s.toml",
        "b.npz --channel ch.mat",
    ):
        assert rate_of(cli, f"score {world} --json") == pytest.approx(
            result.user_rate_bps, abs=1e-3
        )
    assert "analog has shape (3, 256, 8): must be (4, 256, 8)" in cli("score b.npz")[2]


@pytest.mark.parametrize("flags", ["--scheme zf-s3", "--scheme mrt --slots 3", "--channel ch.npz"])
def test_a_whole_result_needs_no_flags(cli, flags):
    cli("channel --subbands 1 --out ch.npz")
    cli(f"run {flags} {'' if 'channel' in flags else '--subbands 1'} --out r.npz {INLINE}")
    last_slot = orbitbf.load("r.npz").slot_rate_bps[-1]
    assert rate_of(cli, "score r.npz --json") == pytest.approx(last_slot, abs=1e-3)


def test_a_result_is_not_scored_on_another_file_of_the_same_name(cli, write):
    write("lat,lon\n42,-88\n41,-87\n", "u.csv")
    cli("channel --subbands 1 --out ch.npz")
    cli(f"run --channel ch.npz --out c.npz {INLINE}")
    cli(f"run --users-file u.csv --subbands 1 --out u.npz {INLINE}")
    write("lat,lon\n42,-88\n41,-86\n", "u.csv")
    cli("channel --subbands 1 --extra-loss-db 10 --out ch.npz")
    assert "ch.npz, which has changed" in cli("score c.npz")[2]
    assert "u.csv, which has changed" in cli("score u.npz --extra-loss-db 1")[2]
    assert cli("score c.npz --channel ch.npz")[0] == cli("score u.npz")[0] == 0
    Path("ch.npz").unlink()
    assert "ch.npz, which is gone; name a file with --channel" in cli("score c.npz")[2]


def test_the_stored_scenario_of_a_channel_repeats_its_run(cli):
    cli("channel --subbands 1 --out ch.npz")
    summary = json.loads(cli(f"run --channel ch.npz {INLINE}")[1])
    again = orbitbf.solve(orbitbf.Scenario(**summary["scenario"]))
    assert again.sum_rate_bps == summary["sum_rate_bps"]


@pytest.mark.parametrize(
    ("settings", "what"),
    [
        ({"slots": 2}, "no slots"),
        ({"scheme": "zf-s3"}, "no cooperative schedule"),
        ({"walker": "53:1584/72/17", "center": CHICAGO, "radius_km": 900}, "no min_elevation"),
    ],
)
def test_what_a_channel_cannot_hold_is_stated(settings, what):
    with pytest.warns(UserWarning, match=what):
        orbitbf.Problem.from_scenario(scenario(**settings))


def test_a_position_error_that_cannot_reach_the_beams_is_stated():
    misaimed = scenario("mrt", position_error_m=1e4)
    result = orbitbf.solve(orbitbf.Problem.from_scenario(misaimed), "mrt", scheduler="price")
    assert "aimed without error" in result.summary["warnings"][0]
    result = solve("mrt")
    scored = orbitbf.score(misaimed, analog=result.analog, digital=result.digital)
    assert "aimed already" in scored.summary["warnings"][0]


def test_the_analog_stage_may_be_any_that_the_rf_chains_allow():
    result, random = solve("central"), np.random.default_rng(0)
    mixing = random.normal(size=(8, 8)) * 10.0 ** np.arange(-7, 1)
    analog, digital = result.analog @ mixing, np.linalg.solve(mixing, result.digital)
    scored = orbitbf.score(scenario(), analog=analog, digital=digital)
    assert scored.sum_rate_bps == pytest.approx(result.sum_rate_bps, rel=1e-6)
    with pytest.raises(orbitbf.InputError, match="uses 256 analog beams: must be at most its 8"):
        full = np.einsum("snt,bstu->bsnu", result.analog, result.digital)
        orbitbf.score(scenario(), analog=np.tile(np.eye(256), (4, 1, 1)), digital=full)


def test_beams_that_break_a_rule_are_refused_by_name():
    result = solve("mrt")
    stranger = np.flatnonzero(~result.schedule[2])[0]

    def changed(where, value):
        digital = result.digital.copy()
        digital[where] = value
        return digital

    for digital, message in (
        (
            changed(np.s_[:, 1], 1.01 * result.digital[:, 1]),
            r"satellite 1 \(sat-1\) use 1.0201 times",
        ),
        (changed(np.s_[0, 2, 0, stranger], 1e-9), rf"satellite 2 .* \(user-{stranger}\), whom"),
        (changed(np.s_[0, 3, 1, 2], np.nan), r"digital\[0, 3, 1, 2\] is .*nan"),
        (result.digital[..., :5], r"must be \(1, 4, 8, 16\)"),
    ):
        for world in (scenario(), orbitbf.Problem.from_scenario(scenario()), result):
            with pytest.raises(orbitbf.InputError, match=message):
                orbitbf.score(world, analog=result.analog, digital=digital)


def test_a_result_keeps_its_schedule_under_flags_that_leave_everyone_in_place(cli):
    result = solve("ring:exact", users=60, slots=2)
    result.save("r.npz")
    quieter = rate_of(cli, "score r.npz --json --extra-loss-db 1e-9")
    assert quieter == pytest.approx(result.slot_rate_bps[-1], abs=0.1)
    assert "only its last slot" in cli("score r.npz")[2]
    assert "seed would change the result's users" in cli("score r.npz --seed 1")[2]


def test_beams_without_subbands_whose_sizes_are_all_equal(cli):
    result = solve("mrt", sats=8, users=8)
    savemat("b.mat", {"analog": result.analog, "digital": result.digital[0]})
    assert rate_of(cli, "score b.mat --sats 8 --users 8 --json") == pytest.approx(
        result.user_rate_bps
    )
