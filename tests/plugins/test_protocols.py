from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import judge
import orbitbf
from orbitbf import protocol
from orbitbf.plugins.registry import load_plugin
from plugin_samples import EXAMPLES
from samples import SHELL, solve


@dataclass(frozen=True)
class Echo(protocol.Message):
    content: object = None

    def answer(self, satellite):
        return self.content


def declare(topology, step):
    @protocol.scheme("mine", topology)
    class Mine(protocol.Leader):
        def iterate(self):
            return step(self.links)


def test_the_examples_are_short_and_the_manual_is_built_from_them():
    page = (Path(EXAMPLES).parent / "docs/your-own-scheme.md").read_text(encoding="utf-8")
    for name, most in (("leakage.py", 20), ("gossip.py", 80), ("damped.py", 40)):
        text = (EXAMPLES / name).read_text(encoding="utf-8")
        assert len(text.splitlines()) <= most
        assert text[text.index("\n@") :].strip() in page


@pytest.mark.parametrize("world", [{"sats": 8, "subbands": 2}, SHELL | {"users": 12}])
def test_the_example_among_peers_reaches_a_centres_rate(world):
    load_plugin(EXAMPLES / "damped.py")
    best_bps = solve("central-fast", interference="asynchronous", **world).sum_rate_bps
    result = solve("damped", **world)
    assert result.sum_rate_bps == pytest.approx(best_bps, rel=0.01)
    assert result.sum_rate_bps > result.summary["mrt_sum_rate_bps"]


def test_a_message_cannot_shorten_a_race_by_calling_itself_passive():
    class Halve(protocol.Message):
        passive = True

        def answer(self, satellite):
            satellite.beams *= 0.5

    @protocol.scheme("sly", "alone")
    class Sly(protocol.Leader):
        def gather(self):
            self.links.alone(Halve())

    with pytest.raises(orbitbf.RunError, match="Halve is passive, but it changed the beams"):
        solve("sly")


def test_gossip_beats_mrt_on_the_median_of_20_drops():
    load_plugin(EXAMPLES / "gossip.py")
    ours, mrt = (
        np.median([solve(label, sats=6, seed=seed, tol=0.01).sum_rate_bps for seed in range(20)])
        for label in ("gossip", "mrt")
    )
    assert ours > 1.1 * mrt


def test_neighbours_hear_only_each_other_and_that_is_what_is_counted():
    load_plugin(EXAMPLES / "gossip.py")
    line = [(0, 1), (1, 2), (2, 3)]
    result = solve("gossip", links=line, subcarriers=1, tol=0, max_iterations=2, power_dbm=20)
    isl, users = result.summary["isl"], result.schedule.any(0).sum()
    assert set(map(frozenset, isl["links"])) == set(map(frozenset, line))
    assert (isl["latency_units"], isl["messages"]) == (2 * 3, 2 * 3 * 6)
    assert isl["bytes_total"] == isl["messages"] * 8 * (2 * users**2 + users)
    # The scheme returns no progress, so the trace is the watched, exact objective.
    assert result.trace[-1] * 120e3 == pytest.approx(judge.user_rates_bps(result).sum())


def test_every_number_counts_wherever_it_is_kept():
    class Box:
        def __init__(self):
            self.values = np.zeros(5, np.float32)

        def __call__(self):
            return self.values

    content = [1.0, 2j, {"key": (np.zeros(3), 4)}, Box(), "text", True]
    content += [pd.DataFrame({"a": [1.0, 2]}), np.array([np.ones(1), np.ones(2)], object)]
    declare("star", lambda links: links.ask_all(Echo(content)) and None)
    isl = solve("mine", max_iterations=1).summary["isl"]
    assert isl["bytes_total"] == 2 * 3 * (8 + 16 + 24 + 8 + 20 + 16 + 24)


@pytest.mark.parametrize("topology", ["star", "ring", "neighbours"])
def test_collect_adds_the_replies_on_any_links(topology):
    class Index(protocol.Message):
        def answer(self, satellite):
            return np.array([satellite.index, 1.0]), {"twice": [2]}

    seen = []
    declare(topology, lambda links: seen.append(links.collect(Index())))
    solve("mine", sats=9, max_iterations=1)
    assert (seen[0][0].tolist(), seen[0][1]) == ([36, 9], {"twice": [18]})


@pytest.mark.parametrize("topology", ["star", "neighbours"])
def test_collect_puts_each_part_of_the_sums_in_its_streams(topology):
    class Part(protocol.Message):
        def answer(self, satellite):
            return protocol.Sums.part(satellite.view, satellite.beams)

    seen = []
    declare(topology, lambda links: seen.append(links.collect(Part())))
    result = solve("mine", sats=9, subcarriers=1, max_iterations=1)
    assert seen[0].reception().rate().sum() * 120e3 == pytest.approx(result.sum_rate_bps)


def test_a_message_that_one_satellite_changes_is_not_changed_for_the_next():
    @dataclass(frozen=True)
    class Spoil(protocol.Message):
        values: np.ndarray

        def answer(self, satellite):
            self.values[:] += 1
            return self.values

    seen = []
    declare("star", lambda links: seen.extend(links.ask_all(Spoil(np.zeros(1)))))
    solve("mine", max_iterations=1)
    assert np.ravel(seen).tolist() == [1, 1, 1, 1]


class Amplify(protocol.Message):
    def answer(self, satellite):
        satellite.beams[:] *= 1 + (satellite.index == 2)


@pytest.mark.parametrize(
    ("topology", "step", "cause"),
    [
        ("neighbours", lambda links: links.ask_all(Echo()), "needs the topology star or centre"),
        ("star", lambda links: links.alone(Echo([1.0] * 5)), "may add at most 4 numbers"),
        ("ring", lambda links: links.pass_round(lambda t: Echo((t, np.ones(9))), 0), "at most 4"),
        ("neighbours", lambda links: links.share(Echo(1), lambda h: Echo(np.ones(9))), "at most 4"),
        ("star", lambda links: links.ask_all({7: Echo()}), "satellite 7 takes no part"),
        ("star", lambda links: links.served[0].fill(0), "read-only"),
        ("star", lambda links: 3, "must return a Progress"),
        ("centre", lambda links: None, "must return a Progress"),
        ("star", lambda links: protocol.Progress(np.array([np.nan])), "NaN"),
        ("star", lambda links: 1 / 0, "leader's iterate: ZeroDivisionError.* line .*1 / 0"),
        (
            "alone",
            lambda links: links.alone(Amplify()) and None,
            "satellite 2 .* 4 times the power",
        ),
    ],
)
def test_a_mistake_gets_one_clear_error(topology, step, cause):
    declare(topology, step)
    with pytest.raises(orbitbf.RunError, match=f"scheme mine failed .*{cause}"):
        solve("mine", max_iterations=1)


def test_settings_are_checked_against_the_declaration():
    load_plugin(EXAMPLES / "gossip.py")
    with pytest.raises(orbitbf.InputError, match=r"links = .* needs .*mesh, gossip"):
        solve("star", links=[(0, 1)])
    with pytest.raises(orbitbf.InputError, match="objective = 'fair' needs"):
        solve("gossip", objective="fair")
    cold, priced = (solve("gossip", start=start, max_iterations=1) for start in ("mrt", "price"))
    assert priced.trace[0] > 1.2 * cold.trace[0]
