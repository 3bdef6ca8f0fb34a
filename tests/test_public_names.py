"""Whatever a release made public is still there. scripts/public_names.py records the lists."""

import inspect
import runpy
from pathlib import Path

import pytest

import orbitbf
from orbitbf.plugins.registry import temporary_declarations

ROOT = Path(__file__).parents[1]


def signatures(lines):
    """Map each name to its signature, or to None if it is not called."""
    split = (line.partition("(") for line in lines)
    return {
        name: inspect.signature(eval(f"lambda {rest[:-1]}: None")) if rest else None
        for name, _, rest in split
    }


def takes_the_same_calls(old, new):
    """Try the shortest call, and the longest by position and by keyword."""
    if old is None or new is None:
        return old is new
    named = [p for p in old.parameters.values() if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    open_ends = {p.kind for p in old.parameters.values() if p not in named}
    needed = [p for p in named if p.default is p.empty]
    for given, by_position in ((needed, True), (named, True), (named, False)):
        first = [
            p.name
            for p in given
            if p.kind is p.POSITIONAL_ONLY or (by_position and p.kind is p.POSITIONAL_OR_KEYWORD)
        ]
        try:
            bound = new.bind(*first, **{p.name: p.name for p in given if p.name not in first})
        except TypeError:
            return False
        if any(bound.arguments.get(p.name) != p.name for p in given):
            return False
    return open_ends <= {p.kind for p in new.parameters.values()}


@pytest.fixture(scope="module")
def today():
    with temporary_declarations():
        return signatures(runpy.run_path(ROOT / "scripts/public_names.py")["public_names"]())


@pytest.mark.parametrize("release", ["5eb1103", "816ec01", "625e3ea"])
def test_every_released_name_member_parameter_and_flag_is_kept(today, release):
    stored = ROOT / f"tests/data/public-names/{release}.txt"
    released = signatures(stored.read_text().splitlines())
    assert {"orbitbf.solve", "$ orbitbf run --sats VALUE"} <= released.keys()
    assert sorted(released.keys() - today.keys()) == []
    changed = [name for name, old in released.items() if not takes_the_same_calls(old, today[name])]
    assert [f"{name}: {released[name]} is now {today[name]}" for name in changed] == []


@pytest.mark.parametrize(
    ("new", "is_kept"),
    [
        ("f(a, b=..., c=..., **more)", True),
        ("f(a=..., b=..., *, c=..., **more)", True),
        ("f(a, c=..., b=..., **more)", False),
        ("f(a, *, b=..., **more)", False),
        ("f(a, b, **more)", False),
        ("f(a, c=..., **more)", False),
        ("f(a, b=...)", False),
        ("f", False),
    ],
)
def test_a_signature_may_only_grow(new, is_kept):
    old = signatures(["f(a, b=..., **rest)"])["f"]
    assert takes_the_same_calls(old, signatures([new])["f"]) == is_kept


def test_a_scenario_knows_its_scheme():
    scenario = orbitbf.Scenario(scheme="ring:exact", tol=0.1, users=2, weights=[2, 1])
    assert (scenario.declared.topology, scenario.declared.exchange) == ("ring", "exact")
    scoring = scenario.for_scoring()
    assert scoring.given() == {"scheme": "mrt", "backend": "inline", "users": 2}
    assert (scenario.uses_weights, scoring.uses_weights) == (True, False)
    assert scoring.replace(scheduler="price").uses_weights
