"""`orbitbf link`."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from orbitbf.planning.link_budget import link_budget
from orbitbf.settings.presets import LINK_SETTINGS
from orbitbf.settings.scenario import Scenario
from orbitbf.units import count, quantity
from orbitbf_cli import terminal
from orbitbf_cli.flags import AsJson, Given, option, with_settings

# A table of places gives the rain a centre. Nothing is solved, so any backend will do.
_FLAGS = {*LINK_SETTINGS, "cities", "country", "users_file", "columns", "encoding", "backend"}


@with_settings(without=Scenario.model_fields.keys() - _FLAGS)
def link(
    given: Given,
    elevation: Annotated[float, option("Of the satellite, as the user sees it.", "DEGREES")] = 30.0,
    as_json: AsJson = False,
) -> None:
    scenario = given.scenario()

    budget = link_budget(scenario, elevation)
    terminal.warn(budget["warnings"])
    if as_json:
        terminal.print_json(budget)
        return
    terminal.say(
        f"One beam of {budget['preset']}: {budget['carrier_hz'] / 1e9:g} GHz, "
        f"{quantity(budget['bandwidth_hz'], 'Hz')}, {budget['altitude_km']:g} km up, "
        f"at {elevation:g}° of elevation\n"
    )
    terminal.print_facts(
        (title, f"{value + 0.0:8.2f} {unit:4} {remark}")
        for title, value, unit, remark in _lines(budget)
    )


def _lines(budget: Mapping[str, Any]) -> Iterator[tuple[str, float, str, str]]:
    """Yield each line's title, value, unit and remark. Losses are negative, so the lines add up."""
    share, wet = count(budget["beams"], "beam"), budget["availability"]
    rain = f"exceeded for {100 - wet:.6g}% of the year" if wet else "none without --availability"
    for title, name, unit, remark in (
        ("Beam power", "beam_power_dbw", "dBW", f"a satellite's, over {share}"),
        ("Peak gain", "peak_gain_dbi", "dBi", "{beamwidth_deg:.2f}° wide at half power"),
        ("EIRP", "eirp_dbw", "dBW", "{eirp_density_dbw_mhz:.2f} dBW/MHz"),
        ("Scan loss", "scan_loss_db", "dB", "{scan_angle_deg:.1f}° off nadir"),
        ("Free space", "free_space_loss_db", "dB", "{range_km:.0f} km"),
        ("Gas", "gas_loss_db", "dB", ""),
        ("Scintillation", "scintillation_loss_db", "dB", ""),
        ("Rain", "rain_loss_db", "dB", rain),
        ("Extra loss", "extra_loss_db", "dB", ""),
        ("Terminal gain", "user_gain_dbi", "dBi", "G/T {g_over_t_db_k:.1f} dB/K"),
        ("Received power", "received_power_dbw", "dBW", ""),
        ("Noise power", "noise_power_dbw", "dBW", ""),
        ("Carrier to noise", "cnr_db", "dB", "{top_subcarrier_cnr_db:.2f} dB at the band's top"),
    ):
        yield title, budget[name] * (-1 if "loss" in name else 1), unit, remark.format(**budget)
