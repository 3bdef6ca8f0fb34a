"""Small inputs that many tests share. The orbits are made up."""

import csv
import io
import json
from types import SimpleNamespace

import numpy as np
from sgp4.io import fix_checksum

import orbitbf
from orbitbf.planning.prepare import prepare
from orbitbf.plugins import registry

EVERY_SCHEME = [f"{s.name}:{s.exchange}" if s.exchange else s.name for s in registry.every_scheme()]
ASYNCHRONOUS_ONLY = ("peer", "central-batched")
QUICK = "--backend inline --subbands 1"
CHICAGO = "41.88,-87.63"
# A small constellation, high enough for several satellites to share a user.
SHELL = {"walker": "53:96/8/1", "altitude_km": 2000, "sats": "all", "users": 120, "array": "8x8"}
SHELL |= {"power_dbm": 70, "rf_chains": 3}
SHELL_FLAGS = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in SHELL.items())
EPOCH = "2026-05-30T12:00:00"


def scenario(label="star", **settings):
    """One subband, unless a test asks for more."""
    return orbitbf.Scenario(**{"subbands": 1, "scheme": label} | settings)


def solve(label="star", **settings):
    return orbitbf.solve(scenario(label, **settings))


def omm(number=1, **changes):
    """A satellite that is near Chicago at `EPOCH`, for numbers up to about 8."""
    return {
        "OBJECT_NAME": f"TEST-{number}",
        "OBJECT_ID": "2026-001A",
        "EPOCH": EPOCH,
        "MEAN_MOTION": 15.05,
        "ECCENTRICITY": 0.0001,
        "INCLINATION": 53.05,
        "RA_OF_ASC_NODE": 296.0 + number % 3,
        "ARG_OF_PERICENTER": 0.0,
        "MEAN_ANOMALY": 53.0 + number % 10,
        "NORAD_CAT_ID": number,
        "BSTAR": 0.0001,
    } | changes


def tle(record, number=None, day=150.5, drag=" 10000-3", designator="26001A"):
    number = number or f"{record['NORAD_CAT_ID']:05d}"
    first = f"1 {number}U {designator:8} 26{day:012.8f}  .00000000  00000+0 {drag} 0  999"
    second = (
        "2 {number} {INCLINATION:8.4f} {RA_OF_ASC_NODE:8.4f} 0001000 {ARG_OF_PERICENTER:8.4f} "
        "{MEAN_ANOMALY:8.4f} {MEAN_MOTION:11.8f}    1"
    ).format(number=number, **record)
    return f"{fix_checksum(first)}\n{fix_checksum(second)}\n"


def as_3le(records, prefix=""):
    return "".join(f"{prefix}{record['OBJECT_NAME']}\n{tle(record)}" for record in records)


def as_json(records):
    return json.dumps(records)


def as_csv(records):
    text = io.StringIO()
    csv.writer(text).writerows([records[0], *(record.values() for record in records)])
    return text.getvalue()


def as_kvn(records):
    lines = ({"CCSDS_OMM_VERS": "2.0"} | record for record in records)
    return "".join(f"{key} = {value}\n" for record in lines for key, value in record.items())


def as_xml(records):
    def segment(record):
        fields = "".join(f"<{key}>{value}</{key}>" for key, value in record.items())
        return f"<omm><body><segment><data>{fields}</data></segment></body></omm>"

    return f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm>{"".join(map(segment, records))}</ndm>'


SAVED_AS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\r", "").replace("\n", "\r\n").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
}


def as_dense(result):
    """Every link above the horizon, with losses from the positions alone, as format 1 has them."""
    scenario, (sats, chains) = result.summary["scenario"], result.served.shape
    users = len(result.user_position_m)
    up = result.user_position_m * [1, 1, (1 - 1 / 298.257223563) ** -2]
    way = result.satellite_position_m[:, None] - result.user_position_m
    distance_m = np.linalg.norm(way, axis=-1)
    sine = np.einsum("sui,ui->su", way, up) / distance_m / np.linalg.norm(up, axis=1)
    radio = prepare(orbitbf.Scenario(subcarriers=1, scintillation_db=0)).downlink.actual.radio
    gain = radio.medium.losses(distance_m.ravel(), sine.ravel(), None).path_gain(0)
    # A link that the result leaves out gets a factor of its own, which must then not matter.
    factor, error = np.full((sats, users), 7.0), np.zeros((sats, users))
    factor[result.link_satellite, result.link_user] = result.link_rician_factor
    error[result.link_satellite, result.link_user] = result.link_phase_error_rad
    digital, schedule = np.zeros((1, sats, chains, users), complex), np.zeros((sats, users), bool)
    for s, j in np.argwhere(result.served >= 0):
        digital[:, s, :, result.served[s, j]] = result.served_digital[:, s, :, j]
        schedule[s, result.served[s, j]] = True
    assert (sine[schedule] > np.sin(np.radians(scenario["min_elevation"]))).all()
    dense = {"path_gain": gain.reshape(1, sats, users), "rician_factor": factor}
    dense |= {"digital": digital, "schedule": schedule, "phase_error_rad": error}
    return SimpleNamespace(**vars(result) | dense)
