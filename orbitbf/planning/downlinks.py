"""The downlink before anyone is scheduled: its band, its radio, its rain and its channels."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from orbitbf.arrays import Real, from_db
from orbitbf.errors import Caveat, InputError
from orbitbf.model.antenna import GREATEST_ELEMENT_DBI
from orbitbf.model.band import Band
from orbitbf.model.channel import Channels, GeometricChannels, Radio
from orbitbf.model.downlink import Downlink
from orbitbf.model.interference import MODELS
from orbitbf.model.links import LinkSet, Tabled
from orbitbf.model.placement import RicianFactors, Satellites, Users, misreported
from orbitbf.model.propagation import (
    HIGHEST_RAIN_HZ,
    TROPOSPHERIC_FROM_HZ,
    Medium,
    gas_table_db,
    rain_db,
)
from orbitbf.planning.resolving import all_in_view, scheme_of
from orbitbf.planning.world import World
from orbitbf.settings.options import Options
from orbitbf.settings.scenario import Scenario

# Each call for rain takes milliseconds, so up to this many links it is worked out once for all.
MOST_RAIN_TABLED = 100_000
# A terminal with more gain than this cannot have it over the whole sky.
_DIRECTIVE_DBI = 10
# Within a subband, gas and rain are those at its centre. A wider one than this earns a warning.
_WIDE_SUBBAND = 0.05


def downlink_of(
    options: Options, band: Band, power_w: float, chains: int, weights: Real, channels: Channels
) -> Downlink:
    """Return the downlink on these channels, with nobody scheduled yet."""
    model, nobody = MODELS[options.interference], LinkSet.joined(channels.shape, [])
    return replace(
        Downlink(band, power_w, chains, weights, channels, channels, model, nobody),
        all_in_view=all_in_view(options),
        any_basis=scheme_of(options).built_in,
        phase_deviation_rad=float(np.radians(options.phase_error_deg)),
        knows_phase_error=options.phase_design == "aware",
    )


def downlink_at(world: World, satellites: Satellites) -> Downlink:
    scenario, users, earth = world.scenario, world.users, world.area.earth
    band, power_w, radio = radio_of(scenario)
    reported = misreported(users, earth, scenario.position_error_m, scenario.seed).on(earth)
    range_db = scenario.rician_min_db, scenario.rician_max_db
    factors = RicianFactors(satellites.keys, len(users.names), range_db, scenario.seed)
    actual = GeometricChannels(satellites, users.on(earth), reported.position_m, radio, factors)
    actual = with_rain(scenario, actual, users)
    if actual.rain_db and np.prod(actual.shape) <= MOST_RAIN_TABLED:
        links = LinkSet.every(actual.shape)
        actual = replace(actual, rain_db=Tabled(links, actual.rain_db(links)))
    downlink = downlink_of(scenario, band, power_w, scenario.rf_chains, users.weights, actual)
    assumed = replace(actual, users=reported) if scenario.position_error_mode == "all" else actual
    return replace(downlink, assumed=assumed, limits=world.limits)


def radio_of(scenario: Scenario) -> tuple[Band, float, Radio]:
    """Return the band, a satellite's watts per subcarrier, and the antennas, noise and losses."""
    carrier_hz, spacing_hz = scenario.carrier_ghz * 1e9, scenario.spacing_khz * 1e3
    subbands = scenario.subbands or scenario.subcarriers
    band = Band.split(carrier_hz, spacing_hz, scenario.subcarriers, subbands)
    assert band.frequency_hz is not None
    power_w = float(from_db(scenario.power_dbm - 30)) / scenario.subcarriers
    noise_w = float(from_db(scenario.noise_dbm_hz + scenario.noise_figure_db - 30)) * spacing_hz
    gas_db, ratio = gas_table_db(carrier_hz, band.frequency_hz), power_w / noise_w
    medium = Medium(band.frequency_hz, gas_db, scenario.scintillation_db, scenario.extra_loss_db)
    radio = Radio(scenario.array, scenario.element_gain_dbi, scenario.user_gain_dbi, ratio, medium)
    return band, power_w, radio


def with_rain(scenario: Scenario, channels: GeometricChannels, users: Users) -> GeometricChannels:
    """Return the channels with the rain that the scenario asks for, if any."""
    if scenario.availability is None:
        return channels
    top_hz = scenario.carrier_ghz * 1e9 + (scenario.subcarriers - 1) * scenario.spacing_khz * 1e3
    if top_hz > HIGHEST_RAIN_HZ:
        raise InputError(
            f"availability: ITU-R P.618 gives rain up to {HIGHEST_RAIN_HZ / 1e9:g} GHz, and the "
            f"band reaches {top_hz / 1e9:g}; lower carrier_ghz, or give the rain as extra_loss_db"
        )
    weather = scenario.availability, scenario.polarization_deg
    return replace(channels, rain_db=partial(_rain_db, channels, users, *weather))


def _rain_db(
    channels: GeometricChannels, users: Users, availability: float, tilt_deg: float, links: LinkSet
) -> Real:
    sine, frequency_hz = channels.slant(links)[1], channels.radio.medium.frequency_hz
    return rain_db(users, links.user, sine, frequency_hz, availability, tilt_deg)


def radio_caveats(scenario: Scenario) -> Iterator[Caveat]:
    """Yield a warning for each radio setting that is outside what the model describes."""
    is_alone = 1 in (scenario.sats, scenario.max_serving) or scheme_of(scenario).single_satellite
    if not is_alone and scenario.user_gain_dbi > _DIRECTIVE_DBI:
        yield Caveat(
            "directive-terminal",
            f"each user has {scenario.user_gain_dbi:g} dBi toward every satellite at once, which "
            "presumes a terminal with one beam per satellite; a dish sees only one",
        )
    if scenario.element_gain_dbi > GREATEST_ELEMENT_DBI and scenario.antennas > 1:
        yield Caveat(
            "element-gain",
            f"element_gain_dbi = {scenario.element_gain_dbi:g}: elements half a wavelength apart "
            f"have at most {GREATEST_ELEMENT_DBI:.2f} dBi each; the array's gain comes on top",
        )
    if scenario.carrier_ghz * 1e9 < TROPOSPHERIC_FROM_HZ and scenario.scintillation_db is None:
        yield Caveat(
            "ionosphere",
            f"below {TROPOSPHERIC_FROM_HZ / 1e9:g} GHz scintillation is ionospheric, and the "
            "table in use is the troposphere's; give scintillation_db",
        )
    others = scenario.subcarriers / (scenario.subbands or scenario.subcarriers) - 1
    if (width := others * scenario.spacing_khz / 1e6 / scenario.carrier_ghz) > _WIDE_SUBBAND:
        yield Caveat(
            "wide-subband",
            f"a subband is {width:.0%} of the carrier wide, and has the gas and rain loss of its "
            "centre; raise subbands",
        )
