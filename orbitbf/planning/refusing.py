"""Refuse settings that make no sense together. One with no effect never passes in silence."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import get_args

from orbitbf.errors import Caveat, InputError, brief, some
from orbitbf.planning.extent import is_on_earth
from orbitbf.planning.resolving import (
    AnyOptions,
    implied,
    in_force,
    label_of,
    needs_graph,
    plugins_of,
    refuse,
    scheme_of,
    uses_weights,
    without_parameters,
)
from orbitbf.plugins import registry
from orbitbf.protocol.declaration import Scheme, Takes
from orbitbf.settings.base import PARAM
from orbitbf.settings.options import BY_DISTANCE, Options
from orbitbf.settings.scenario import Scenario
from orbitbf.settings.values import shells_of

NO_EFFECT, NOT_APPLIED = "no-effect", "not-applied"
"""The codes of a setting that does nothing, and of one that some schemes of a list run without."""


@dataclass(frozen=True)
class Needs:
    """A condition without which some settings have no effect, and the words that describe it."""

    names: tuple[str, ...]
    what: str | Callable[[], str]
    holds: Callable[[Scenario], object]


def _for_schemes(names: tuple[str, ...], kind: str, holds: Callable[[Scheme], object]) -> Needs:
    """Return the rule that the settings `names` need a scheme of a `kind`, for which `holds`."""

    def what() -> str:
        able = (registry.label(s.name, s.exchange) for s in registry.every_scheme() if holds(s))
        return f"{kind}: {some(able, 6)}"

    return Needs(names, what, lambda options: holds(scheme_of(options)))


def _taking(name: str, kind: str) -> Needs:
    return _for_schemes((name,), kind, lambda scheme: name in scheme.takes)


def _takes_exchange(options: Options) -> bool:
    return options.exchange == scheme_of(options).exchange


def _may_limit(options: Options) -> bool:
    scheme = scheme_of(options)
    fixed = scheme._implies.get("max_serving", options.max_serving)
    return fixed == options.max_serving and not scheme.single_satellite


_COOPERATIVE = "a cooperative scheme, not S³"
_BY_SCHEME = (
    Needs(("exchange",), "a scheme that has it; `orbitbf schemes` lists them", _takes_exchange),
    _taking("objective", "a scheme that can be fair"),
    _taking("solver", "a scheme with convex steps"),
    _taking("instantaneous", "the paper's centre"),
    _for_schemes(("start",), "a scheme that iterates", lambda scheme: scheme.iterative),
    Needs(("max_serving",), "a scheme in which several satellites can serve a user", _may_limit),
    Needs(("max_hops",), _COOPERATIVE, lambda s: not scheme_of(s).single_satellite),
    replace(
        _for_schemes(
            ("links", "link_pattern"),
            "max_hops, peer or a scheme between neighbours",
            lambda scheme: scheme.topology == "neighbours",
        ),
        holds=needs_graph,
    ),
    _for_schemes(("ring_order",), "a ring", lambda scheme: scheme.topology == "ring"),
    _for_schemes(("isl_gbps", "link_loss"), "a scheme with links", lambda s: s.topology != "alone"),
    Needs(("draws",), "ergodic or instantaneous", lambda s: s.ergodic or s.instantaneous),
    Needs(
        ("scheduler",),
        _COOPERATIVE,
        lambda s: s.scheduler != "cover" or not scheme_of(s).single_satellite,
    ),
    Needs(("weights",), "a scheme that optimises, or the price scheduler", uses_weights),
)
_BY_SCENARIO = (
    Needs(("objective",), "one slot: slots are fair by themselves", lambda s: s.slots == 1),
    Needs(
        ("slots",),
        "the price scheduler, which it implies, or a plug-in; leave scheduler out",
        lambda s: s.scheduler not in BY_DISTANCE or "scheduler" not in s.model_fields_set,
    ),
    Needs(
        ("rf_chains",),
        "a geometry or the price scheduler: a Problem has its own schedule",
        lambda s: isinstance(s, Scenario) or s.schedules_by_weight,
    ),
    Needs(
        ("address", "processes", "on_failure", "timeout", "fail"),
        "processes, so the ray backend",
        lambda s: s.backend == "ray",
    ),
    Needs(
        ("time", "time_window_s", "min_elevation"),
        "orbits or walker",
        lambda s: s.orbits or s.walker,
    ),
    Needs(
        ("link_pattern",),
        "the planes of a walker, and no links",
        lambda s: getattr(s, "walker", None) and s.links is None,
    ),
    Needs(
        ("sats",),
        "a constellation: orbits or walker",
        lambda s: not s.whole_sky or s.orbits or s.walker,
    ),
    Needs(("name",), "orbits", lambda s: s.orbits),
    Needs(("walker_pattern",), "walker", lambda s: s.walker),
    Needs(
        ("altitude_km",),
        "random or Walker satellites, not orbits or shells that all have an altitude after @",
        lambda s: not (s.orbits or (s.walker and all(w.altitude_km for w in shells_of(s.walker)))),
    ),
    Needs(("columns",), "users_file", lambda s: s.users_file),
    Needs(("protect_limit",), "protect, a file of sites", lambda s: s.protect),
    Needs(
        ("encoding",),
        "a file to read: users_file, orbits, protect or links",
        lambda s: s.users_file or s.orbits or s.protect or isinstance(s.links, Path),
    ),
    Needs(("orbits", "walker"), "center, cities or users_file, or sats = all", is_on_earth),
    Needs(
        ("availability",), "a place on Earth to rain on: center, cities or users_file", is_on_earth
    ),
    Needs(("polarization_deg",), "availability", lambda s: s.availability),
    Needs(("radius_km",), "center", lambda s: s.center or not (s.orbits or s.walker)),
)

# Released programs may pass these where they have no effect, so they earn only a warning.
_STOP_RULE = Needs(
    ("tol", "max_iterations"), "a scheme that iterates", lambda s: scheme_of(s).iterative
)
_HARMLESS = (
    _STOP_RULE,
    Needs(("position_error_mode",), "position_error_m", lambda s: s.position_error_m),
    Needs(("phase_design",), "phase_error_deg", lambda s: s.phase_error_deg),
)


def _idle(options: Options, rules: Sequence[Needs]) -> list[tuple[str, str]]:
    """Return the changed settings that would have no effect, each with what it needs."""
    return [
        (name, rule.what if isinstance(rule.what, str) else rule.what())
        for rule in rules
        for name in rule.names
        # A rule reads scenario settings only if it is about one, which bare options lack.
        if hasattr(options, name) and options.changed(name) and not rule.holds(options)  # type: ignore[arg-type]
    ]


def _refusal(options: Options, name: str, what: str) -> str:
    value = options.model_dump(mode="json", include={name})[name]
    return f"{name} = {brief(value)} needs {what}"


def _how_to_take(name: str, variants: Sequence[Options]) -> str:
    """Return advice on how a plug-in scheme can accept this setting, or "" if none can."""
    plugin = next((s for s in map(scheme_of, variants) if not s.built_in), None)
    if plugin is None or name not in get_args(Takes):
        return ""
    decorator = f"@protocol.scheme(..., takes={sorted({*plugin.takes, name})})"
    return f". To take {name}, {plugin.name} must be a Leader that is declared with {decorator}"


def check_model(options: Options) -> None:
    """Refuse what the interference model rules out."""
    if scheme_of(options)._steps_at_once and implied(options).interference == "coherent":
        raise InputError(
            f"{label_of(options)} needs interference = asynchronous: under the coherent model, "
            "satellites that all step at once diverge; leave interference out, or use mesh"
        )
    if options.certify and implied(options).interference != "coherent":
        raise InputError(
            "certify proves the dirty paper bound, which is for a channel in which all copies of a "
            "stream add in phase, and does not hold under the asynchronous model; leave it out: "
            "the upper bound of every run holds under both"
        )


def check(options: Options) -> None:
    """Refuse a setting that the run would ignore, or cannot honour."""
    check_model(options)
    for name, what in _idle(options, _BY_SCHEME):
        refusal = f"{_refusal(options, name, what)}; the scheme is {label_of(options)}"
        raise InputError(refusal + _how_to_take(name, [options]))
    for name, what in _idle(options, _BY_SCENARIO):
        raise InputError(_refusal(options, name, what))
    in_force(plugins_of(options), options.param)


def without_effect(options: Options) -> list[Caveat]:
    """Return a warning for each setting that is allowed here, but has no effect."""
    return [
        Caveat(NO_EFFECT, f"{name} has no effect without {what}", name)
        for name, what in _idle(options, _HARMLESS)
    ]


def not_applied(options: Options, variant: Options) -> str:
    """Return the names, joined by spaces, of settings that do not apply to a scheme's `variant`."""
    names = (name for rule in _BY_SCHEME for name in rule.names if name != "exchange")
    changed = filter(options.changed, names)
    settings = [name for name in changed if getattr(variant, name) != getattr(options, name)]
    parameters = [PARAM + name for name in options.param if name not in variant.param]
    return " ".join(settings + parameters)


def per_scheme(options: AnyOptions, labels: Sequence[str]) -> tuple[list[AnyOptions], list[Caveat]]:
    """Give each scheme in a list the settings that apply to it.

    Returns the settings per scheme, and a note on each setting that some schemes run without.
    A setting that applies to none of them is an error.
    """
    options = implied(options, labels)
    variants, skipped = [], dict[tuple[str, str], list[str]]()
    untaken = dict[str, list[str]]()
    for entry in labels:
        scheme, _, exchange = entry.partition(":")
        variant = options.replace(scheme=scheme, exchange=exchange or options.exchange)
        if exchange and not _takes_exchange(variant):
            check(variant)
        taken = {name for plugin in plugins_of(variant) for name in plugin.parameters}
        for name in (unused := [name for name in options.param if name not in taken]):
            untaken.setdefault(name, []).append(entry)
        variant = implied(without_parameters(variant, unused))
        while idle := _idle(variant, _BY_SCHEME):
            name, _ = idle[0]
            skipped.setdefault(idle[0], []).append(entry)
            variant = variant.replace(**{name: type(variant).model_fields[name].default})
        check(variant := implied(variant))
        variants.append(variant)
    if len({label_of(variant) for variant in variants}) < len(variants):
        raise InputError(f"scheme = {brief(','.join(labels))}: names one scheme twice")
    if any(scheme_of(v).iterative for v in variants):  # The stop rule is meant for those.
        usual = {name: Options.model_fields[name].default for name in _STOP_RULE.names}
        variants = [v.replace(**usual) if _idle(v, [_STOP_RULE]) else v for v in variants]
    notes = []
    for (name, what), without in skipped.items():
        if len(without) == len(labels):
            raise InputError(_refusal(options, name, what) + _how_to_take(name, variants))
        notes.append(Caveat(NOT_APPLIED, f"{name} does not apply to {', '.join(without)}", name))
    for name, without in untaken.items():
        if len(without) == len(labels):
            refuse(name, [plugin for variant in variants for plugin in plugins_of(variant)])
        text = f"{PARAM}{name} does not apply to {', '.join(without)}"
        notes.append(Caveat(NOT_APPLIED, text, PARAM + name))
    return variants, notes
