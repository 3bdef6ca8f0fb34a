"""The waveform and the formulas judge each other. benchmarks/waveform.py does it at full size."""

import json
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import judge
import orbitbf
from orbitbf.model.earth import LIGHT_M_S
from orbitbf.results.waveform import measurement, plan
from orbitbf.results.waveform.ofdm import add_stream
from orbitbf.results.waveform.paths import Paths
from samples import CHICAGO, QUICK, scenario, solve

# Wide beams and much power, so that interference rules and the two models differ.
SMALL = {"sats": 3, "users": 3, "array": "2x2", "rf_chains": 3, "power_dbm": 90, "subcarriers": 128}
SMALL_FLAGS = "--sats 2 --users 3 --subcarriers 64 --power-dbm 70 --symbols 128"


@pytest.fixture(scope="module")
def small():
    return solve("mrt", **SMALL)


def assert_agrees(sent, share=0.02):
    difference = abs(sent.measured_sum_rate_bps - sent.predicted_sum_rate_bps)
    assert difference < min(share * sent.predicted_sum_rate_bps, 4 * sent.standard_error_bps)


def test_samples_are_those_of_the_continuous_waveform():
    count, prefix, delay, shift = 16, 3, np.array([0, -0.3, 41.7, -1000.2]), np.arange(4) * 0.013
    random = np.random.default_rng(0)
    symbols, gain = (random.normal(size=(rows, count, 2)) @ [1, 1j] for rows in (16, 4))
    samples = np.zeros((4, 16, count + prefix), np.complex64)
    add_stream(samples, symbols, gain, delay, shift)
    for user, own in enumerate(samples):
        symbol, time = np.divmod(np.arange(own.size) - delay[user] + 0.5, count + prefix)
        symbol, time = symbol.astype(int) % 16, time - 0.5
        tones = np.exp(2j * np.pi * np.outer(time - prefix, np.arange(count)) / count)
        wanted = (symbols[symbol] * gain[user] * tones).sum(1) / np.sqrt(count)
        turns = shift[user] * np.rint(symbol * (count + prefix) + time)
        turns += delay[user] * (count - 1) / 2 / count
        assert own.ravel() == pytest.approx(wanted * np.exp(2j * np.pi * turns), abs=1e-4)


@pytest.mark.parametrize("settings", [{}, {"phase_error_deg": 30}], ids=str)
def test_each_alignment_gives_its_own_models_rate(settings):
    result = solve("mrt", **SMALL, subbands=128, **settings)
    rates = []
    for alignment in ("stream", "ideal"):
        sent = orbitbf.transmit(result, symbols=512, alignment=alignment)
        user_bps = judge.user_rates_bps(result, nominal=alignment == "stream")
        sinr_db = 10 * np.log10(2 ** (user_bps / (128 * 120e3)) - 1)
        assert sent.predicted_sum_rate_bps == pytest.approx(user_bps.sum())
        assert sent.predicted_user_sinr_db == pytest.approx(sinr_db, abs=1e-4)
        assert sent.user_sinr_db == pytest.approx(sinr_db, abs=0.3)
        assert_agrees(sent)
        rates.append(sent.measured_sum_rate_bps)
    assert rates[0] > 1.2 * rates[1]


@pytest.mark.parametrize("model", ["coherent", "asynchronous"])
def test_the_prediction_follows_the_alignment_and_not_the_design(model):
    result = solve("ring:exact", **SMALL, interference=model)
    for alignment, entry in (("stream", "nominal"), ("ideal", "coherent")):
        sent = orbitbf.transmit(result, symbols=32, alignment=alignment)
        assert sent.predicted_sum_rate_bps == pytest.approx(result.summary[f"{entry}_sum_rate_bps"])


@pytest.mark.parametrize("alignment", ["stream", "ideal"])
@pytest.mark.parametrize("errors", [{"delay_error_ns": 25}, {"doppler_error_hz": 1500}], ids=str)
def test_errors_cost_what_the_closed_form_says(small, alignment, errors):
    sent = orbitbf.transmit(small, symbols=1600, alignment=alignment, **errors)
    assert_agrees(sent, 0.08)
    assert sent.measured_sum_rate_bps < 0.9 * sent.error_free_sum_rate_bps


def test_the_closed_form_for_two_links_to_one_user():
    result = solve("mrt", sats=2, users=1, power_dbm=70, subcarriers=128, rician_max_db=15)
    reach = np.einsum("sn,sn->s", judge.steering(result)[:, 0], judge.beams(result)[0, :, :, 0])
    snr = result.path_gain[0, :, 0] * abs(reach) ** 2 / judge.noise_w(result)
    other, reference = np.sort(np.sqrt(snr / (1 + 10**-1.5)))
    offset_hz, time_s = np.arange(-63.5, 64) * 120e3, np.arange(0.5, 16) * 137 / 128 / 120e3
    kept = np.exp(-2 * (np.pi * offset_hz * 20e-9) ** 2).mean()
    kept *= np.exp(-2 * (np.pi * time_s * 900) ** 2).mean()
    signal = (reference + kept * other) ** 2
    received = snr.sum() + 2 * kept * reference * other + 1
    sent = orbitbf.transmit(result, symbols=32, delay_error_ns=20, doppler_error_hz=900)
    wanted_bps = 128 * 120e3 * np.log2(received / (received - signal))
    assert sent.predicted_sum_rate_bps == pytest.approx(wanted_bps, rel=1e-5)


def test_the_measurement_does_not_follow_a_wrong_formula(small, monkeypatch):
    right, expected = orbitbf.transmit(small, symbols=32), measurement.expected
    monkeypatch.setattr(measurement, "expected", lambda *a: (expected(*a)[0] / 2, expected(*a)[1]))
    wrong = orbitbf.transmit(small, symbols=32)
    assert wrong.predicted_sum_rate_bps < right.predicted_sum_rate_bps / 2
    assert wrong.measured_sum_rate_bps == right.measured_sum_rate_bps


@pytest.mark.parametrize("power_dbm", [-20, 60])
def test_there_is_no_bias_and_the_standard_error_is_the_spread(power_dbm):
    result = solve("mrt", sats=1, users=4, subcarriers=16, power_dbm=power_dbm)
    runs = [orbitbf.transmit(result, symbols=128, seed=seed) for seed in range(50)]
    off = np.array([run.measured_sum_rate_bps for run in runs]) - result.sum_rate_bps
    assert abs(off.mean()) < 3 * off.std() / np.sqrt(len(runs))
    assert 0.6 < off.std() / np.sqrt(np.mean([run.standard_error_bps**2 for run in runs])) < 1.4
    assert ({db for run in runs for db in run.user_sinr_db} == {None}) == (power_dbm < 0)


def test_beams_that_differ_by_subband_get_a_gain_for_each():
    result = solve("mrt", **SMALL, subbands=4)
    assert orbitbf.transmit(result, symbols=32).gains_per_user == 1
    digital = result.digital * np.exp(2j * np.arange(4))[:, None, None, None]
    digital[0, :, :, 0] = 0
    scored = orbitbf.score(result, analog=result.analog, digital=digital)
    sent = orbitbf.transmit(scored, symbols=256, alignment="ideal")
    assert sent.gains_per_user == 4
    assert sent.predicted_sum_rate_bps == pytest.approx(scored.sum_rate_bps)
    assert_agrees(sent)


def test_silent_satellites_and_users_with_no_stream(small):
    digital = small.digital.copy()
    digital[:, 0] = digital[..., 1] = 0
    scored = orbitbf.score(small, analog=small.analog, digital=digital)
    sent = orbitbf.transmit(scored, symbols=256)
    assert sent.predicted_sum_rate_bps == pytest.approx(scored.nominal_sum_rate_bps)
    assert [db is None for db in sent.user_sinr_db] == [False, True, False]
    assert_agrees(sent)
    assert (~Paths.of(scored).unlocked[1:]).sum(0).tolist() == [1, 1]
    nothing = orbitbf.transmit(replace(small, digital=0 * digital), symbols=32)
    assert nothing.measured_sum_rate_bps == nothing.predicted_sum_rate_bps == 0
    assert nothing.plot().axes


def test_slots_and_large_errors_earn_warnings():
    result = solve("mrt", **SMALL, slots=2)
    sent = orbitbf.transmit(result, symbols=20, alignment="ideal")
    assert sent.symbols == 32
    assert sent.predicted_sum_rate_bps == pytest.approx(result.slot_rate_bps[-1].sum())
    assert [warning.code for warning in sent.warnings] == ["few-blocks", "last-slot"]
    sent = orbitbf.transmit(result, symbols=128, delay_error_ns=500, doppler_error_hz=30e3)
    assert [warning.code for warning in sent.warnings] == ["leakage", "leakage", "last-slot"]


def test_users_at_one_spot_hear_each_others_streams_aligned():
    result = solve("mrt", **SMALL, radius_km=1e-6)
    sent = orbitbf.transmit(result, symbols=128)
    assert sent.measured_sum_rate_bps == pytest.approx(result.sum_rate_bps, rel=0.02)
    assert [warning.code for warning in sent.warnings] == ["disagreement"]
    assert "satellites and users are at one spot" in sent.warnings[0]


def test_doppler_is_the_rate_at_which_a_real_orbit_closes_in():
    sky = {"walker": "53:1584/72/17", "center": CHICAGO, "sats": 1, "users": 4}
    before, now, after = (
        Paths.of(solve("mrt", **sky, time=f"2026-01-01T00:10:0{second}Z")) for second in range(3)
    )
    closing_m_s = (before.delay_s - after.delay_s) / 2 * LIGHT_M_S
    # The Earth's turning is worth 300 m/s here, and the axes do not hold the climb of up to 15 m/s.
    assert now.doppler_hz / now.centre_hz * LIGHT_M_S == pytest.approx(closing_m_s, abs=15)


def test_memory_does_not_grow_with_the_symbols(small):
    def peak(symbols):
        tracemalloc.start()
        orbitbf.transmit(small, symbols=symbols)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(640) < 1.05 * peak(32)


@pytest.mark.parametrize("name", ["result.npz", "result.mat"])
def test_a_released_file(name):
    path = Path(__file__).parents[1] / "data/format-1" / name
    sent = orbitbf.transmit(path, symbols=32)
    assert sent.predicted_sum_rate_bps == pytest.approx(orbitbf.load(path).nominal_sum_rate_bps)


def test_what_is_too_large_is_refused_before_it_is_designed(small, monkeypatch):
    monkeypatch.setattr("orbitbf.api.transmit.solve", None)
    with pytest.raises(orbitbf.InputError, match=r"hours; use fewer satellites or users$"):
        orbitbf.transmit(scenario(sats=600, users=4000, subcarriers=1))
    with pytest.raises(orbitbf.InputError, match=r"hours; .* or --symbols \d+"):
        orbitbf.transmit(small, symbols=10**9)
    with pytest.raises(orbitbf.InputError, match="whole constellation"):
        orbitbf.transmit(replace(small, summary=small.summary | {"format": 2}))
    monkeypatch.setattr(plan, "available_bytes", lambda: 10**6)
    with pytest.raises(orbitbf.InputError, match="GB of memory"):
        orbitbf.transmit(scenario())


def test_the_command_takes_a_result_or_its_settings(cli, tmp_path):
    assert cli(f"run {QUICK} {SMALL_FLAGS.partition(' --symbols')[0]} --out run.mat")[0] == 0
    code, output, errors = cli(f"transmit {QUICK} {SMALL_FLAGS} --json")
    assert code == 0
    assert "Sending block 8/8" in errors
    assert json.loads(output) == json.loads(cli("transmit run.mat --symbols 128 --json")[1])
    assert json.loads(output) == orbitbf.transmit("run.mat", symbols=128).summary
    code, output, _ = cli("transmit run.mat --symbols 128 --doppler-error-hz 300 --plot points.svg")
    assert code == 0
    assert "standard error" in output
    assert "0 ns and 300 Hz keep" in output
    assert "Measured SINR" in (tmp_path / "points.svg").read_text()


def test_bad_input(cli, small):
    small.save("run.npz")
    assert cli("channel --sats 2 --subbands 1 --out channel.npz")[0] == 0
    assert cli("run --channel channel.npz --backend inline --out given.npz")[0] == 0
    for line, cause in {
        "--channel channel.npz": "no geometry",
        "given.npz": "no geometry",
        "run.npz --power-dbm 60": "power_dbm cannot apply",
        "run.npz --symbols 0": "symbols = 0",
        "run.npz --alignment perfect": "one of stream, ideal",
        "run.npz --delay-error-ns -1": "delay_error_ns = -1",
        "run.npz --doppler-error-hz nan": "doppler_error_hz = nan",
        "run.npz --plot points.txt": "points.txt",
        "missing.npz": "missing.npz",
    }.items():
        code, _, errors = cli(f"transmit {line}")
        assert (code, cause in errors, "Sending" in errors) == (2, True, False), errors
