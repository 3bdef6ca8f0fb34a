"""The radios of 3GPP TR 38.821, set 1, downlink, as values of our settings."""

from dataclasses import dataclass, replace
from math import log10
from typing import Literal

from orbitbf.settings.base import Spelt

PresetName = Literal["paper", "leo600-s", "leo1200-s", "leo600-ka", "leo1200-ka"]

BOLTZMANN_DBM_HZ_K = 10 * log10(1.380649e-23) + 30
_SUBCARRIERS = 1000


@dataclass(frozen=True)
class Preset:
    """A radio of TR 38.821. We add `side`, the antennas along a square array of its beamwidth."""

    altitude_km: float
    carrier_ghz: float
    band_mhz: float
    eirp_dbw_mhz: float
    peak_gain_dbi: float
    side: int
    user_gain_dbi: float
    noise_figure_db: float
    g_over_t_db_k: float
    shadow_margin_db: float
    scintillation_db: float | None

    def values(self) -> Spelt:
        """Return every setting but the power, with a noise density that gives TR 38.821's G/T."""
        system_db_k = self.user_gain_dbi - self.g_over_t_db_k
        return {
            "altitude_km": self.altitude_km,
            "array": (self.side, self.side),
            "element_gain_dbi": round(self.peak_gain_dbi - 20 * log10(self.side), 3),
            "user_gain_dbi": self.user_gain_dbi,
            "carrier_ghz": self.carrier_ghz,
            "subcarriers": _SUBCARRIERS,
            "spacing_khz": self.band_mhz * 1e3 / _SUBCARRIERS,
            "noise_dbm_hz": round(BOLTZMANN_DBM_HZ_K + system_db_k - self.noise_figure_db, 3),
            "noise_figure_db": self.noise_figure_db,
            "extra_loss_db": self.shadow_margin_db,
            "scintillation_db": self.scintillation_db,
        }

    def power_dbm(self, beams: int, band_mhz: float) -> float:
        """Return the satellite's power at which each beam has TR 38.821's EIRP density."""
        return round(self.eirp_dbw_mhz - self.peak_gain_dbi + 30 + 10 * log10(beams * band_mhz), 3)


_S = Preset(
    altitude_km=600.0,
    carrier_ghz=2.0,
    band_mhz=30.0,
    eirp_dbw_mhz=34.0,
    peak_gain_dbi=30.0,
    side=23,
    user_gain_dbi=0.0,
    noise_figure_db=7.0,
    g_over_t_db_k=-31.6,
    shadow_margin_db=3.0,
    scintillation_db=2.2,
)
_KA = Preset(
    altitude_km=600.0,
    carrier_ghz=20.0,
    band_mhz=400.0,
    eirp_dbw_mhz=4.0,
    peak_gain_dbi=38.5,
    side=58,
    user_gain_dbi=39.7,
    noise_figure_db=1.2,
    g_over_t_db_k=15.9,
    shadow_margin_db=0.0,
    scintillation_db=None,
)
PRESETS = {
    "leo600-s": _S,
    "leo1200-s": replace(_S, altitude_km=1200.0, eirp_dbw_mhz=40.0),
    "leo600-ka": _KA,
    "leo1200-ka": replace(_KA, altitude_km=1200.0, eirp_dbw_mhz=10.0),
}
"""The paper's radio is the defaults, and needs no entry."""
PRESET_SETTINGS = (*_S.values(), "power_dbm")
LINK_SETTINGS = (
    *("preset", *PRESET_SETTINGS, "rf_chains"),
    *("center", "availability", "polarization_deg"),
)
"""The settings that enter the link budget of one beam, from a satellite to a user."""
