"""Schedulers and analog designs, built in or a user's."""

import json
import shutil

import numpy as np
import pytest
from scipy.linalg import dft

import judge
import orbitbf
from orbitbf.plugins.registry import load_plugin, temporary_declarations
from plugin_samples import EXAMPLES
from samples import QUICK, SHELL, scenario, solve

SMALL = {"array": "4x6", "users": 9, "rf_chains": 3, "subcarriers": 1, "power_dbm": 40}


def beams_and_steering(result):
    """F's columns and a's rows, of modulus 1, for each served link."""
    steering = judge.steering(result)[result.schedule]
    return np.concatenate(result.analog.mT), steering / abs(steering)


def test_dft_is_the_best_of_a_codebook_that_is_searched_in_full():
    result = solve("zf", analog_beams="dft", **SMALL)
    (beams, steering), codebook = beams_and_steering(result), np.kron(dft(4), dft(6))
    assert beams == pytest.approx(codebook[abs(steering @ codebook).argmax(1)])
    assert result.user_rate_bps == pytest.approx(judge.user_rates_bps(result), abs=1e-3)


@pytest.mark.parametrize("bits", [1, 2, 5])
def test_quantised_takes_the_nearest_of_the_phases(bits):
    result = solve("mrt", analog_beams="quantised", param={"bits": bits}, **SMALL)
    (beams, steering), phases = beams_and_steering(result), np.roots([1, *[0] * (2**bits - 1), -1])
    assert beams == pytest.approx(phases[(steering[..., None] * phases).real.argmax(-1)])


@pytest.mark.parametrize("label", ["central-fast", "star:exact", "peer", "wmmse-s3"])
def test_beams_that_never_repeat_are_the_same_for_the_design_the_score_and_the_bound(label):
    calls = []

    @orbitbf.analog("drifting")
    def drifting(view):
        calls.append(None)
        noise = view.random.normal(size=view.steering.T.shape)
        return view.steering.T.conj() * np.exp(1j * noise * (1 + len(calls) % 7) / 7)

    result = solve(label, analog_beams="drifting", scheduler="price", start="price", **SMALL)
    assert result.user_rate_bps == pytest.approx(judge.user_rates_bps(result), abs=1e-3)
    if label != "wmmse-s3":  # That one does not see the others' interference.
        assert result.trace[-1] * 120e3 == pytest.approx(result.sum_rate_bps)
    again = orbitbf.score(result, analog=result.analog, digital=result.digital)
    assert again.upper_bound_bps == pytest.approx(result.upper_bound_bps)


def test_the_price_scheduler_tries_the_beams_that_will_be_made():
    tried = []

    @orbitbf.analog("noisy")
    def noisy(view):
        tried.append(np.exp(2j * np.pi * view.random.random(view.steering.T.shape)))
        return tried[-1]

    result = solve("mrt", analog_beams="noisy", scheduler="price", sats=1, **SMALL)
    *trials, made = tried
    assert any(np.array_equal(made, trial) for trial in trials)
    assert np.array_equal(made, result.analog[0, :, : made.shape[1]])


def test_a_scheduler_sees_the_geometry_and_weights_that_change_by_slot():
    seen = []

    @orbitbf.scheduler("neediest")
    def neediest(links):
        seen.append(links)
        return links.best(links.weight)

    result = solve("mrt", scheduler="neediest", slots=3, weights=range(1, 10), **SMALL)
    first, second, _ = seen
    ground = result.user_position_m[first.user]
    path = result.satellite_position_m[first.satellite] - ground
    distance = np.linalg.norm(path, axis=1)
    sine = (path * ground).sum(1) / distance / np.linalg.norm(ground, axis=1)
    mean = result.path_gain[0] / (1 + 1 / result.rician_factor)
    snr = 10 * mean * (abs(judge.steering(result)) ** 2).sum(-1) / judge.noise_w(result)
    assert first.distance_m == pytest.approx(distance)
    assert first.elevation_deg == pytest.approx(np.degrees(np.arcsin(sine)))
    assert first.snr == pytest.approx(snr[first.satellite, first.user])
    assert (list(first.weight), first.rf_chains) == (list(first.user + 1), 3)
    assert second.weight[8] < second.weight[0]
    assert result.slot_schedule[:, 0].nonzero()[1].tolist() == [6, 7, 8, 3, 4, 5, 0, 1, 2]


@pytest.mark.parametrize(("label", "world"), [("zf-s3", SMALL), ("mrt", SMALL), ("mrt", SHELL)])
def test_plugins_that_do_what_the_built_in_stages_do_give_their_rate(label, world):
    load_plugin(EXAMPLES / "stages.py")
    orbitbf.scheduler("near")(lambda links: links.best(-links.distance_m))
    ours = solve(label, analog_beams="quantised", param={"bits": 2}, **world)
    theirs = solve(label, analog_beams="coarse", scheduler="near", **world)
    assert theirs.user_rate_bps == pytest.approx(ours.user_rate_bps)


@pytest.mark.parametrize("label", ["mrt", "star", "central-fast", "peer"])
def test_a_scheduler_may_serve_nobody(label):
    orbitbf.scheduler("idle")(lambda links: links.snr < 0)
    assert solve(label, scheduler="idle", **SMALL).sum_rate_bps == 0


@pytest.mark.parametrize(
    ("kind", "value", "rule"),
    [
        ("scheduler", "x.snr > 0", "satellite 0 (sat-0) 16 links: must be at most its 8 RF"),
        ("scheduler", "x.user[:3]", "must be a mask of shape (64,)"),
        ("scheduler", "None", "returned NoneType"),
        ("scheduler", "x.best(x.snr * float('nan'))", "satellite 0 is NaN"),
        ("analog", "x.steering", "(sat-0): it returned complex128 of shape (8, 256): must be"),
        ("analog", "x.steering.T / 16", "(sat-0): entry [0, 0] has modulus 0.0625: must be 1"),
        ("analog", "x.steering.T * float('nan')", "has modulus nan"),
    ],
)
def test_a_broken_rule_is_named_with_its_file_and_satellite(cli, write, kind, value, rule):
    write(f"import orbitbf\n@orbitbf.{kind}('bad')\ndef bad(x):\n    return {value}\n", "p.py")
    flag = "--scheduler" if kind == "scheduler" else "--analog-beams"
    code, _, errors = cli(f"run --plugin p.py {flag} bad {QUICK}")
    assert code == 1
    assert rule in " ".join(errors.split())
    assert "p.py line" in " ".join(errors.split())


def test_a_result_is_scored_without_its_plugins():
    with temporary_declarations():
        load_plugin(EXAMPLES / "stages.py")
        result = solve("zf", scheduler="worth", analog_beams="coarse", **SMALL)
    for settings in ({}, {"extra_loss_db": 0}):
        again = orbitbf.score(result, analog=result.analog, digital=result.digital, **settings)
        assert again.sum_rate_bps == pytest.approx(result.sum_rate_bps)
        assert again.summary["scenario"]["analog_beams"] == "coarse"
        assert again.summary["scenario"]["param"] == {"least_deg": 0, "bits": 2}
    with pytest.raises(orbitbf.InputError, match=r"scheduler = 'worth'.*--plugin"):
        orbitbf.score(result, analog=result.analog, digital=result.digital, rf_chains=4)


def test_a_channel_keeps_both_stages_and_says_what_it_lacks():
    load_plugin(EXAMPLES / "stages.py")
    orbitbf.scheduler("strong")(lambda links: links.best(links.snr))
    stages = {"scheduler": "strong", "analog_beams": "coarse"}
    rate_bps = solve("zf", **SMALL, **stages).sum_rate_bps
    made = orbitbf.Problem.from_scenario(scenario(**SMALL, **stages))
    plain = orbitbf.Problem.from_scenario(scenario(**SMALL))
    assert orbitbf.solve(made, "zf").sum_rate_bps == pytest.approx(rate_bps)
    assert orbitbf.solve(plain, "zf", **stages).sum_rate_bps == pytest.approx(rate_bps)
    with pytest.raises(orbitbf.RunError, match="elevation_deg needs a geometry"):
        orbitbf.solve(plain, scheduler="worth")
    with pytest.raises(orbitbf.InputError, match="rows and columns"):
        orbitbf.solve(plain, analog_beams="dft")
    with pytest.raises(orbitbf.InputError, match="both give the beams"):
        orbitbf.solve(made, analog_beams="coarse")


def test_a_pass_takes_both_stages_and_schemes_lists_them(cli, tmp_path):
    shutil.copy(EXAMPLES / "stages.py", tmp_path)
    line = f"track --walker 53:1584/72/17 --center 41,-87 --duration 10 --step 10 --json {QUICK}"
    line += " --scheme star:exact --plugin stages.py --scheduler worth --analog-beams coarse"
    coarse, fine = (json.loads(cli(f"{line} --param bits={bits}")[1]) for bits in (1, 4))
    assert len(coarse) == 2
    assert all(a["sum_rate_bps"] < b["sum_rate_bps"] for a, b in zip(coarse, fine, strict=True))
    listed = " ".join(cli("schemes --plugin stages.py")[1].split())
    assert "A plug-in. Parameters: least_deg=0.0. For --analog-beams: matched" in listed


def test_the_manual_shows_the_example():
    manual = (EXAMPLES.parent / "docs/your-own-scheme.md").read_text()
    assert (EXAMPLES / "stages.py").read_text().partition("\n\n")[2] in manual
