"""The rate and the rounds of the paper's and the exact schemes, over 20 drops with one subband."""

from itertools import product
from unittest.mock import patch

import numpy as np

import orbitbf
from orbitbf.arrays import Real
from orbitbf.solvers import search

DROPS = 20


def drops(label: str, **settings: object) -> tuple[Real, Real]:
    """The sum rate in Mbit/s and the iterations of each drop."""
    scheme, _, exchange = label.partition(":")
    results = (
        orbitbf.solve(
            orbitbf.Scenario(subbands=1, seed=seed, **settings), scheme, exchange=exchange or None
        )
        for seed in range(DROPS)
    )
    rate_bps, iterations = np.array([(r.sum_rate_bps, r.iterations) for r in results]).T
    return rate_bps / 1e6, iterations


def against_central() -> None:
    print("| Satellites | Scheme | Mbit/s | Of Central | Worst drop | Over Star | Iterations |")
    for sats in (4, 16, 32, 64):
        labels = ["central", "ring", "star", "ring:exact", "star:exact"]
        labels += ["mrt", "wmmse-s3"] if sats == 4 else []
        measured = {label: drops(label, sats=sats) for label in labels}
        for label, (rate, iterations) in measured.items():
            share = rate / measured["central"][0]
            gain = np.median(rate) / np.median(measured["star"][0]) - 1
            print(
                f"| {sats} | {label} | {np.median(rate):.4g} | {np.median(share):.1%} "
                f"| {share.min():.2%} | {gain:+.1%} | {np.median(iterations):g} |",
                flush=True,
            )


def at_high_power() -> None:
    print("\n| Satellites | dBm | Scheme | Of Central | Worst drop | Iterations |")
    for sats, power_dbm in product((4, 16), (70, 90)):
        central, _ = drops("central", sats=sats, power_dbm=power_dbm)
        for label in ("ring:exact", "star:exact"):
            rate, iterations = drops(label, sats=sats, power_dbm=power_dbm)
            share = rate / central
            print(
                f"| {sats} | {power_dbm} | {label} | {np.median(share):.1%} | {share.min():.1%} "
                f"| {np.median(iterations):g} |",
                flush=True,
            )


def plane_against_line() -> None:
    print("\n| Satellites | dBm | Rounds, line | Rounds, plane | Rate, plane over line | Worst |")
    for sats, power_dbm in ((16, 50), (64, 50), (16, 70), (64, 70)):
        plane = drops("star:exact", sats=sats, power_dbm=power_dbm)
        with patch.object(search, "BLENDS", (0.0,)):
            line = drops("star:exact", sats=sats, power_dbm=power_dbm)
        share = plane[0] / line[0]
        print(
            f"| {sats} | {power_dbm} | {np.median(line[1]):g} | {np.median(plane[1]):g} "
            f"| {np.median(share):.2%} | {share.min():.2%} |",
            flush=True,
        )


if __name__ == "__main__":
    against_central()
    at_high_power()
    plane_against_line()
