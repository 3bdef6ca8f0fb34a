import json
import shutil
from pathlib import Path

import pytest

import orbitbf
from orbitbf import protocol
from plugin_samples import EXAMPLES
from samples import QUICK, scenario, solve

DEFAULTS = {"count": 1, "Share": 1.0, "on": False, "way": "a", "free": None, "most": float("inf")}


@pytest.fixture
def heard():
    """The arguments of each call of the precoder `tuned`."""
    calls = []

    @orbitbf.precoder("tuned")
    def tuned(view, count=1, Share=1.0, *, on=False, way="a", free=None, most=float("inf")):
        calls.append([count, Share, on, way, free, most])
        return view.at_full_power(view.response[view.served].conj().T) / count

    return calls


def test_flags_override_a_table_and_the_result_has_every_value(heard, cli, write):
    write('scheme = "tuned"\n[param]\ncount = 5\nShare = 2\n', "s.toml")
    flags = "--param count=3 --param on=true --param way=007 --param free=0.5"
    stored = json.loads(cli(f"run s.toml {flags} {QUICK} --json")[1])["scenario"]
    assert repr(heard[0]) == "[3, 2.0, True, '007', 0.5, inf]"
    assert stored["param"] == dict(zip(DEFAULTS, [3, 2, True, "007", 0.5, "inf"], strict=True))
    orbitbf.solve(orbitbf.Scenario(**stored))
    assert repr(heard[-1]) == repr(heard[0])


@pytest.mark.parametrize(
    ("param", "cause"),
    [
        ({"cont": 2}, "not a parameter of scheme tuned, .* did you mean count"),
        ({"sats": 2}, r"has its own flag, and in a file stands above \[param\]"),
        ({"count": 1.5}, "must be a whole number, since its default in scheme tuned is 1"),
        ({"count": True}, "must be a whole number"),
        ({"Share": "nan"}, "must be a number"),
        ({"on": "maybe"}, "must be true or false"),
        ({"way": [1]}, "must be a number, text"),
        ({"bits": 0}, "from 1 to 32"),
        ("count", "NAME=VALUE"),
    ],
)
def test_a_bad_parameter_is_refused(heard, param, cause):
    with pytest.raises(orbitbf.InputError, match=cause):
        solve("tuned", analog_beams="quantised", param=param)
    assert not heard


def test_a_leader_takes_parameters_and_a_shared_name_needs_one_value():
    heard = []

    @protocol.scheme("led", "alone")
    class Led(protocol.Leader):
        def __init__(self, *handed, bits=8):
            super().__init__(*handed)
            heard.append(bits)

    with pytest.raises(orbitbf.InputError, match="different defaults in scheme led and analog"):
        solve("led", analog_beams="quantised")
    solve("led", analog_beams="quantised", param={"bits": "2"})
    assert heard == [2]


def test_compare_gives_each_scheme_what_it_takes(heard, cli):
    _, output, errors = cli(f"compare --scheme mrt,tuned --param count=2 {QUICK} --json")
    assert [run["scenario"]["param"].get("count") for run in json.loads(output)] == [None, 2]
    assert "param.count does not apply to mrt" in errors
    assert "not a parameter" in cli(f"compare --scheme mrt,zf --param count=2 {QUICK}")[2]


def test_a_parameter_is_an_axis_even_if_only_some_points_take_it(heard):
    axes = {"param.bits": [1, 10], "analog_beams": ["matched", "quantised"], "param.on": [True]}
    with pytest.warns(UserWarning, match="^param.on does not apply to mrt$"):
        rows = orbitbf.sweep(scenario(), axes, ["mrt", "tuned"], drops=1)
    rates = rows.set_index(["param.on", "scheme", "analog_beams", "param.bits"]).sum_rate_bps
    one_bit = solve("mrt", analog_beams="quantised", param={"bits": 1})
    assert rates[True, "mrt", "quantised", 1] == pytest.approx(one_bit.sum_rate_bps)
    assert rates[True, "mrt", "matched", 1] == rates[True, "mrt", "matched", 10]
    assert all(call[2] is True for call in heard)
    assert list(orbitbf.plot_sweep(rows).axes[0].lines[0].get_xdata()) == [1, 10]


def test_a_sweep_resumes_only_with_the_same_parameters_and_code(cli, tmp_path, write):
    code = Path(shutil.copy(EXAMPLES / "stages.py", tmp_path))
    line = "--plugin stages.py --scheduler worth --analog-beams coarse --scheme mrt --drops 1"
    line += " --backend inline --out s.csv"
    assert cli(f"sweep param.least_deg=0:0.5:0.5 --param bits=3 {line}")[0] == 0
    write("[param]\nbits = 3\n", "s.toml")
    assert cli(f"sweep s.toml param.least_deg=0.50,1 {line}")[0] == 0
    assert len(Path("s.csv").read_text().splitlines()) == 4
    assert "param.bits is 3 there" in cli(f"sweep param.least_deg=1 --param bits=4 {line}")[2]
    assert "set by a flag too" in cli(f"sweep param.bits=1 --param bits=4 {line}")[2]
    code.write_text(code.read_text().replace("log2", "log10"))
    assert "scheduler worth, whose code" in cli(f"sweep s.toml param.least_deg=1 {line}")[2]
