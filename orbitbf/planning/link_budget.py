"""One beam's link budget, from the same code that makes a run's channel."""

from dataclasses import replace
from typing import TypedDict

import numpy as np

from orbitbf.arrays import Real
from orbitbf.errors import Caveat, InputError
from orbitbf.files.text import Warn
from orbitbf.model.antenna import array_axes, beam_width_rad
from orbitbf.model.band import Band
from orbitbf.model.channel import GeometricChannels
from orbitbf.model.earth import Earth, east_north, latitude_longitude_deg
from orbitbf.model.links import LinkSet
from orbitbf.model.placement import Satellites, Users, merged
from orbitbf.planning.downlinks import radio_caveats, radio_of, with_rain
from orbitbf.planning.refusing import NO_EFFECT, check
from orbitbf.planning.world import World, world_of
from orbitbf.settings.presets import BOLTZMANN_DBM_HZ_K, LINK_SETTINGS
from orbitbf.settings.scenario import Scenario, source_of_places
from orbitbf.settings.values import shells_of

_AT_THE_CENTRE_M = 1000


class LinkBudget(TypedDict):
    """The lines of a budget, each in the unit that ends its name. Losses are positive."""

    preset: str
    carrier_hz: float
    bandwidth_hz: float
    altitude_km: float
    elevation_deg: float
    availability: float | None
    range_km: float
    scan_angle_deg: float
    beamwidth_deg: float
    beams: int
    beam_power_dbw: float
    peak_gain_dbi: float
    eirp_dbw: float
    eirp_density_dbw_mhz: float
    scan_loss_db: float
    free_space_loss_db: float
    gas_loss_db: float
    scintillation_loss_db: float
    rain_loss_db: float
    extra_loss_db: float
    user_gain_dbi: float
    received_power_dbw: float
    noise_power_dbw: float
    g_over_t_db_k: float
    cnr_db: float
    top_subcarrier_cnr_db: float
    warnings: list[Caveat]


def link_budget(scenario: Scenario, elevation_deg: float) -> LinkBudget:
    """Return each term of the budget of one beam, with one RF chain's share of the power.

    The user is at the area's middle, and the frequency is that of the lowest subcarrier.
    """
    if not 0 < elevation_deg <= 90:
        raise InputError(f"elevation = {elevation_deg:g}: must be above 0 and at most 90 degrees")
    if scenario.channel:
        raise InputError("a channel file holds no link budget; leave channel out")
    world = world_of(scenario.replace(orbits=None, walker=None))
    warnings = [*world.warnings]
    altitudes_km = {shell.altitude_km for shell in shells_of(scenario.walker)}
    if scenario.orbits or altitudes_km - {None, scenario.altitude_km}:
        name = "orbits" if scenario.orbits else "walker"
        unused = f"{name} is not used: the satellite is {scenario.altitude_km:g} km up"
        warnings.append(Caveat(NO_EFFECT, unused, name))
    user = _user(world, warnings.append)
    given = {name: value for name, value in scenario.given().items() if name in LINK_SETTINGS}
    if source_of_places(scenario) and not scenario.center:
        given["center"] = latitude_longitude_deg(world.area.up)
    check(scenario := Scenario(**given, sats=1))

    band, power_w, link = _link(scenario, world.area.earth, user, elevation_deg)
    only = LinkSet.every((1, 1))
    losses, peak_dbi = link.losses(only), scenario.element_gain_dbi + _db(scenario.antennas)
    distance_m, _, cosine_off_nadir = link.slant(only)[:, 0].tolist()
    beam_dbw = _db(power_w * scenario.subcarriers / scenario.rf_chains)
    noise_dbw = _db(power_w / link.power_over_noise * scenario.subcarriers)
    system_db_k = noise_dbw + 30 - _db(band.width_hz) - BOLTZMANN_DBM_HZ_K
    gain = link.path_gain(only)[:, 0] * link.array_gain(only)
    cnr = gain * link.power_over_noise / scenario.rf_chains
    if not cnr.min() > 0:
        raise InputError("this link loses over 3000 dB; raise elevation, or change carrier_ghz")
    return {
        "preset": scenario.preset,
        "carrier_hz": scenario.carrier_ghz * 1e9,
        "bandwidth_hz": band.width_hz,
        "altitude_km": scenario.altitude_km,
        "elevation_deg": elevation_deg,
        "availability": scenario.availability,
        "range_km": distance_m / 1e3,
        "scan_angle_deg": float(np.degrees(np.arccos(min(cosine_off_nadir, 1)))),
        "beamwidth_deg": float(np.degrees(beam_width_rad(scenario.array))),
        "beams": scenario.rf_chains,
        "beam_power_dbw": beam_dbw,
        "peak_gain_dbi": peak_dbi,
        "eirp_dbw": beam_dbw + peak_dbi,
        "eirp_density_dbw_mhz": beam_dbw + peak_dbi - _db(band.width_hz / 1e6),
        "scan_loss_db": max(0.0, peak_dbi - _db(link.array_gain(only))),
        "free_space_loss_db": _first(losses.free_space_db),
        "gas_loss_db": _first(losses.gas_db),
        "scintillation_loss_db": _first(losses.scintillation_db),
        "rain_loss_db": _first(losses.rain_db),
        "extra_loss_db": losses.extra_db,
        "user_gain_dbi": scenario.user_gain_dbi,
        "received_power_dbw": _db(cnr) + noise_dbw,
        "noise_power_dbw": noise_dbw,
        "g_over_t_db_k": scenario.user_gain_dbi - system_db_k,
        "cnr_db": _db(cnr),
        "top_subcarrier_cnr_db": _db(cnr[-1]),
        "warnings": [*warnings, *radio_caveats(scenario)],
    }


def _user(world: World, warn: Warn) -> Users:
    """Return one user for the budget: the mean of the places at `center`, or else of all."""
    users, area = world.users, world.area
    within_m = _AT_THE_CENTRE_M if world.scenario.center else np.inf
    central = np.flatnonzero(area.earth.distance_m(area.up, users.up) <= within_m).tolist()
    if central:
        return replace(merged(users, [central]), up=area.up[None])
    if users.altitude_m.any():
        unused = "no place is at center, so the user stands on the ground, at no place's altitude"
        warn(Caveat("altitude", unused))
    return Users(["user"], area.up[None], np.zeros(1), np.ones(1), np.ones(1, bool))


def _link(
    scenario: Scenario, earth: Earth, users: Users, elevation_deg: float
) -> tuple[Band, float, GeometricChannels]:
    """Return the band, the power and the channel from a satellite to the north, over a sphere."""
    band, power_w, radio = radio_of(scenario)
    sphere, elevation = Earth(earth.mean_radius_m, 0.0), np.radians(elevation_deg)
    altitude_m, radius_m = scenario.altitude_km * 1e3, sphere.radius_m
    up, user_radius_m = users.up[0], radius_m + users.altitude_m[0]
    arc = np.arccos(user_radius_m * np.cos(elevation) / (radius_m + altitude_m)) - elevation
    position_m = sphere.position(sphere.move(up, radius_m * arc, np.zeros(())), altitude_m)
    ground = users.on(sphere)
    axes = array_axes(position_m[None], east_north(up)[0])
    satellite = Satellites(["satellite"], [0], position_m[None], axes)
    link = GeometricChannels(satellite, ground, ground.position_m, radio, lambda _: np.r_[np.inf])
    return band, power_w, with_rain(scenario, link, users)


def _first(values: Real | float) -> float:
    return float(np.ravel(values)[0])


def _db(ratio: Real | float) -> float:
    return float(10 * np.log10(_first(ratio)))
