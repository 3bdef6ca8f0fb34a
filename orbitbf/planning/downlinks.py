"""The downlink of a geometry or of given channels, before anyone is scheduled."""

from dataclasses import replace

import numpy as np

from orbitbf.arrays import Real
from orbitbf.model.band import Band
from orbitbf.model.channel import Channels, GeometricChannels
from orbitbf.model.downlink import Downlink, PhaseError
from orbitbf.model.interference import MODELS
from orbitbf.model.links import LinkSet, Tabled
from orbitbf.model.placement import Geometry, RicianFactors, misreported
from orbitbf.planning.radio import radio_of, with_rain
from orbitbf.planning.resolving import all_in_view, scheme_of
from orbitbf.settings.options import Options
from orbitbf.settings.scenario import Scenario

# Each call for rain takes milliseconds, so up to this many links it is worked out once for all.
MOST_RAIN_TABLED = 100_000


def downlink_of(
    options: Options,
    band: Band,
    power_w: float,
    rf_chains: int,
    weights: Real,
    channels: Channels,
    satellites: int,
) -> Downlink:
    error = PhaseError(float(np.radians(options.phase_error_deg)), options.phase_design == "aware")
    model, nobody = MODELS[options.interference], LinkSet.joined((satellites, len(weights)), [])
    downlink = Downlink(band, power_w, rf_chains, weights, channels, channels, error, model, nobody)
    return replace(
        downlink, all_in_view=all_in_view(options), any_basis=scheme_of(options).built_in
    )


def downlink_at(scenario: Scenario, geometry: Geometry) -> Downlink:
    satellites, users, earth = geometry.satellites, geometry.users, geometry.area.earth
    (band, power_w, radio), shape = radio_of(scenario), (len(satellites.keys), len(users.names))
    reported = misreported(users, earth, scenario.position_error_m, scenario.seed).on(earth)
    range_db = scenario.rician_min_db, scenario.rician_max_db
    factors = RicianFactors(satellites.keys, shape[1], range_db, scenario.seed)
    actual = GeometricChannels(satellites, users.on(earth), reported.position_m, radio, factors)
    actual = with_rain(scenario, actual, users)
    if actual.rain_db and shape[0] * shape[1] <= MOST_RAIN_TABLED:
        links = LinkSet.of_mask(np.ones(shape, bool))
        actual = replace(actual, rain_db=Tabled(links, actual.rain_db(links)))
    downlink = downlink_of(
        scenario, band, power_w, scenario.rf_chains, users.weights, actual, shape[0]
    )
    downlink = replace(downlink, limits=geometry.limits)
    misled = scenario.position_error_mode == "all"
    return replace(downlink, assumed=replace(actual, users=reported)) if misled else downlink
