from dataclasses import fields, is_dataclass
from unittest.mock import patch

import numpy as np
import pytest

from orbitbf.runtime.network import Inbox, Packet, ProcessLost
from orbitbf.runtime.node import Node
from orbitbf.runtime.records import MessageSize
from samples import solve

S, U, T, K, ROUNDS = 5, 7, 3, 4, 2
SIZES = {"sats": S, "users": U, "rf_chains": T, "subbands": K, "tol": 0, "max_iterations": ROUNDS}
GAMMA = K * (U**2 + 2 * U)


def sent(result):
    return [satellite["entries_sent"] / ROUNDS for satellite in result.summary["satellites"]]


def test_ring_overhead_is_the_papers():
    result = solve("ring", **SIZES)
    isl = result.summary["isl"]
    assert sent(result) == [GAMMA] * S
    assert isl["latency_units"] == ROUNDS * S
    assert isl["reals_per_message"] == U**2 + 3 * U
    assert isl["bytes_total"] == ROUNDS * S * K * 8 * (U**2 + 3 * U)
    assert isl["gathering"]["bytes_total"] == isl["bytes_total"] / ROUNDS


def test_star_overhead_is_the_papers():
    result = solve("star", **SIZES)
    assert sent(result) == [(S - 1) * GAMMA] + [GAMMA] * (S - 1)
    assert result.summary["isl"]["latency_units"] == 2 * ROUNDS


def test_exact_star_messages_grow_with_chains_times_scheduled_users():
    result = solve("star:exact", **SIZES)
    scheduled = result.schedule.any(0).sum()
    assert scheduled < U
    assert result.summary["isl"]["reals_per_message"] == 2 * scheduled * T + 3 * scheduled + 2


@pytest.mark.parametrize("label", ["central", "mrt", "wmmse-s3"])
def test_other_schemes_use_no_link(label):
    assert solve(label, **SIZES).summary["isl"]["bytes_total"] == 0


def test_link_time_is_distance_over_light_plus_bits_over_rate():
    ring, star = (solve(label, isl_gbps=0.01, **SIZES) for label in ("ring", "star"))
    position_m, sending_s = ring.satellite_position_m, 64 * K * (U**2 + 3 * U) / 1e7
    hop_s = np.linalg.norm(position_m - np.roll(position_m, 1, 0), axis=1) / 299_792_458
    spoke_s = np.linalg.norm(position_m - position_m[0], axis=1) / 299_792_458
    assert ring.summary["isl"]["latency_s"] == pytest.approx(ROUNDS * (hop_s + sending_s).sum())
    assert star.summary["isl"]["latency_s"] == pytest.approx(
        ROUNDS * 2 * (spoke_s.max() + sending_s)
    )


def test_a_ring_in_geometric_order_is_shorter():
    by_index, by_geometry = (
        solve("ring", **SIZES | {"sats": 16}, ring_order=order).summary["isl"]["latency_s"]
        for order in ("index", "geometry")
    )
    assert by_geometry < 0.6 * by_index


def leaves(value, path=""):
    if not is_dataclass(value):
        return {} if value is None else {path: value}
    return {
        name: leaf
        for field in fields(value)
        for name, leaf in leaves(getattr(value, field.name), field.name).items()
    }


@pytest.mark.parametrize(
    ("label", "intermediates"),
    [
        ("ring", {"signal", "terms"}),
        ("star", {"signal", "terms", "compact"}),
        ("ring:exact", {"mean", "scatter"}),
        (
            "mesh",
            {"mean", "scatter", "signal", "interference", "step", "blend"}
            | {"cross", "square", "shared"},
        ),
    ],
)
def test_a_message_holds_nothing_but_the_intermediates(label, intermediates):
    seen, deliver = [], Node.deliver

    def overhear(node, packet):
        response = deliver(node, packet)
        seen.extend([*leaves(packet.message).items(), *leaves(response.reply).items()])
        return response

    with patch.object(Node, "deliver", overhear):
        result = solve(label, **SIZES)
    seen = [(name, value) for name, value in seen if np.size(value)]  # There are no sites.
    users = U if label in ("ring", "star") else result.schedule.any(0).sum()
    assert {name for name, _ in seen} == intermediates
    # Every array runs over subbands and users. None has an axis of antennas or chains last.
    arrays = [value for name, value in seen if name != "compact"]
    assert all(K in array.shape[:2] for array in arrays)
    assert {array.shape[-1] for array in arrays} <= {users, K}


@pytest.mark.parametrize("label", ["ring", "star", "mesh"])
def test_lost_messages_cost_latency_and_traffic_but_not_the_result(label):
    settings = SIZES | {"max_iterations": 40}
    clean, lossy, again = (solve(label, link_loss=p, **settings) for p in (0, 0.3, 0.3))
    isl, base = lossy.summary["isl"], clean.summary["isl"]
    assert (lossy.digital == clean.digital).all()
    assert isl == again.summary["isl"]
    assert isl["messages"] == base["messages"] + isl["retransmissions"]
    assert isl["latency_units"] > base["latency_units"]
    assert isl["bytes_total"] / base["bytes_total"] == pytest.approx(1 / 0.7, rel=0.12)


def test_a_repeated_or_stale_message_is_never_applied():
    applied = []
    inbox = Inbox(0, "now", applied.append, [])
    for serial, message in ((1, "a"), (2, "b")):
        inbox.deliver(Packet("now", serial, message, False))
    for stale in (
        Packet("now", 1, "a", False),
        Packet("now", 2, "b", False),
        Packet("before", 9, "c", False),
    ):
        with pytest.raises(ProcessLost):
            inbox.deliver(stale)
    assert applied == ["a", "b"]


@pytest.mark.parametrize(
    ("number", "words"), [(2**64 - 1, 1), (2**64, 2), (-(2**70), 2), (2**127 + 1, 2), (2**128, 3)]
)
def test_a_long_integer_is_one_entry_of_as_many_words_as_its_digits_need(number, words):
    for content in number, np.array([number]), {"seed": [number]}:
        assert MessageSize.of(content) == MessageSize(1, 8 * words)
