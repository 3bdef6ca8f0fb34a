"""Any axis of a sweep can take the schemes' place."""

from pathlib import Path

import pandas as pd
import pytest

import orbitbf
from legibility import assert_legible, texts_of

AXES = {"power_dbm": [40, 50], "rf_chains": [2, 1, 4]}


@pytest.fixture(scope="module")
def table():
    return orbitbf.sweep(orbitbf.Scenario(users=4), AXES, ["mrt", "zf"], drops=3)


def test_gains_are_over_the_first_value_for_each_scheme_and_point(table):
    gains = orbitbf.gains(table, by="rf-chains")
    assert list(gains) == ["power_dbm", "scheme", "rf_chains", "over", "gain", "low", "high"]
    assert (len(gains), set(gains.over), set(gains.rf_chains)) == (8, {2}, {1, 4})
    means = table.groupby(["power_dbm", "scheme", "rf_chains"]).sum_rate_bps.mean()
    for row in gains.itertuples():
        rates = means[row.power_dbm, row.scheme]
        assert row.gain == pytest.approx(rates[row.rf_chains] / rates[2] - 1)
    as_schemes = table[table.scheme == "zf"].drop(columns="scheme")
    paired = orbitbf.gains(as_schemes.rename(columns={"rf_chains": "scheme"}))
    assert gains[gains.scheme == "zf"].low.tolist() == paired.low.tolist()


def test_one_scheme_has_no_gains_and_the_warning_names_the_remedy(table):
    with pytest.warns(UserWarning, match="only scheme = mrt; by="):
        assert orbitbf.gains(table[table.scheme == "mrt"]).empty


def test_the_values_are_the_curves_and_the_schemes_the_panels(table):
    figure = orbitbf.plot_sweep(table, by="rf_chains")
    assert_legible(figure)
    assert [axes.get_title("left") for axes in figure.axes] == ["Scheme: MRT", "Scheme: ZF"]
    medians = table.groupby(["scheme", "rf_chains", "power_dbm"]).sum_rate_bps.median() / 1e6
    for chains, line in zip(AXES["rf_chains"], figure.axes[1].lines, strict=True):
        assert line.get_label() == f"RF chains: {chains}"
        assert line.get_ydata() == pytest.approx(medians["zf", chains].to_numpy())
    assert len({line.get_color() for line in figure.axes[1].lines}) == 3
    assert "RF chains: 4" in texts_of(orbitbf.plot_sweep(table, by="rf_chains", cdf=True))


def test_the_commands_compare_schedulers_and_leave_the_file_as_it_is(cli):
    line = "sweep scheduler=nearest,price --users 12 --scheme mrt --drops 2 --backend inline"
    code, output, _ = cli(f"{line} --by scheduler --out by.csv --plot first.png --cdf cdf.csv")
    assert (code, "Gain of the mean over Scheduler: nearest" in output) == (0, True)
    assert list(pd.read_csv("cdf.csv")) == ["scheme", "scheduler", "user_rate_bps", "cdf"]
    assert cli(f"{line} --out plain.csv")[0] == cli("plot plain.csv --by scheduler")[0] == 0
    assert Path("by.csv").read_bytes() == Path("plain.csv").read_bytes()
    assert Path("first.png").read_bytes() == Path("plain.png").read_bytes()
    for refused in (f"{line} --out new.csv", "plot plain.csv"):
        code, output, errors = cli(f"{refused} --by sats")
        assert (code, output, Path("new.csv").exists()) == (2, "", False)
        assert "must be an axis of the sweep: scheduler, scheme" in errors
