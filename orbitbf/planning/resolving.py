"""Resolve settings into the scheme, scheduler and analog design in force, with their parameters."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import isnan
from typing import Any, NoReturn, TypeVar

from pydantic import TypeAdapter

from orbitbf.errors import InputError, brief, some, suggestion
from orbitbf.planning.extent import extent_of
from orbitbf.planning.fleet import Fleet
from orbitbf.planning.stages import Stages
from orbitbf.planning.topology import TOPOLOGIES, Topology
from orbitbf.plugins import registry
from orbitbf.plugins.registry import Kind
from orbitbf.protocol.declaration import AnalogDesign, Declared, Scheduler, Scheme
from orbitbf.settings.base import OFFERED, PARAM
from orbitbf.settings.options import PLANNING, SOLVING, Options
from orbitbf.settings.scenario import Scenario

OFFERED.update(
    scheme=registry.names,
    exchange=registry.exchanges,
    scheduler=partial(registry.names, Scheduler),
    analog_beams=partial(registry.names, AnalogDesign),
)

PAPER_SCHEMES = ("central", "ring", "star", "mrt", "zf", "wmmse-s3", "mrt-s3", "zf-s3")
_ANY_HOPS = 10_000  # The most that max_hops may be.

AnyOptions = TypeVar("AnyOptions", bound=Options)
_FORMS = {bool: "true or false", int: "a whole number", float: "a number"}


def scheme_of(options: Options) -> Scheme:
    """Return the scheme that the settings name. `check` refuses an exchange that it lacks."""
    scheme = registry.find(options.scheme, options.exchange) or registry.find(options.scheme)
    if scheme is None:
        raise InputError(f"scheme = {brief(options.scheme)}: no such scheme is loaded")
    return scheme


def _named(kind: type[registry.Kind], name: str) -> registry.Kind:
    for declared in (entry for entry in registry.every(kind) if entry.name == name):
        return declared
    raise InputError(f"no {kind.kind} {brief(name)} is loaded; --plugin FILE.py adds your own")


def _stages(options: Options) -> tuple[Scheduler, AnalogDesign]:
    scheduler = "price" if options.schedules_by_price else options.scheduler
    return _named(Scheduler, scheduler), _named(AnalogDesign, options.analog_beams)


def stages_of(options: Options, satellites: Sequence[str]) -> Stages:
    """Return the scheduler and the analog design that are in force, with their arguments."""
    (scheduler, analog), given = _stages(options), options.param
    scheduler, analog = with_arguments(scheduler, given), with_arguments(analog, given)
    return Stages(scheduler, analog, options.seed, satellites)


def plugins_of(options: Options) -> tuple[Declared, ...]:
    """Return the scheme, the scheduler and the analog design, whether built in or not."""
    return scheme_of(options), *_stages(options)


def stage_parameters(options: Options) -> set[str]:
    """Return the names of the scheduler's and the analog design's parameters."""
    return {name for stage in _stages(options) for name in stage.parameters}


def without_parameters(options: AnyOptions, parameters: Collection[str]) -> AnyOptions:
    return options.replace(param=dict.fromkeys(parameters)) if parameters else options


def uses_weights(options: Options) -> bool:
    return "weights" in scheme_of(options).takes or options.schedules_by_weight


def for_scoring(options: AnyOptions) -> AnyOptions:
    """Return settings that only rebuild the channels and schedule: MRT, inline, no solving."""
    of_scheme = scheme_of(options).parameters.keys() - stage_parameters(options)
    options = without_parameters(options, of_scheme)
    kept = () if options.max_hops is None else ("links", "link_pattern")  # They limit the schedule.
    given = {k: v for k, v in implied(options).given().items() if k not in SOLVING or k in kept}
    if options.schedules_by_price:
        given["scheduler"] = "price"
    elif not options.schedules_by_weight:
        given.pop("weights", None)
    if not options.ergodic:
        given.pop("draws", None)
    if not any(map(given.get, ("users_file", "orbits", "protect"))):  # It was for the links.
        given.pop("encoding", None)
    changes = {"scheme": registry.baseline_of(options.scheme), "backend": "inline"}
    return type(options)(**given | changes)


def for_same_schedule(options: AnyOptions) -> AnyOptions:
    """Return settings for the same channels and schedule under MRT, even if they are peer's.

    Peer lets only satellites that are connected to a user's anchor serve it, and that rule is kept.
    """
    has_own_graph = options.links is not None or options.changed("link_pattern")
    if has_own_graph and topology_of(options).has_anchors and options.max_hops is None:
        options = options.replace(max_hops=_ANY_HOPS)
    return for_scoring(options)


PLANNING.update(declared=scheme_of, uses_weights=uses_weights, for_scoring=for_scoring)


def implied(options: AnyOptions, labels: Sequence[str] = ()) -> AnyOptions:
    """Return the settings, with the defaults of the scheme, or of `labels`, where none is given.

    Peers imply the asynchronous model, and so it holds for all schemes that run beside them.
    """
    if not labels and (usual := scheme_of(options)._implies):
        given = {name: value for name, value in options.given().items() if value is not None}
        options = options.replace(**{k: v for k, v in usual.items() if k not in given})
    schemes = [registry.labelled(label.strip().lower()) for label in labels] or [scheme_of(options)]
    has_peers = any(scheme and scheme._steps_at_once for scheme in schemes)
    if has_peers and options.interference == "coherent" and "interference" not in options.given():
        return options.replace(interference="asynchronous")
    return options


def topology_of(options: Options) -> Topology:
    return TOPOLOGIES[scheme_of(options).topology]


def couples_all_users(options: Options) -> bool:
    """Return whether each satellite must know every user, for the scheme or the coherent model."""
    return topology_of(options).sums_hold_everyone or options.interference == "coherent"


def all_in_view(options: Options) -> bool:
    return extent_of(options).all_in_view(couples_all_users(options))


def fleet_type(options: Options) -> type[Fleet]:
    return extent_of(options).fleet_type(topology_of(options))


def needs_whole_graph(options: Options) -> bool:
    """Return whether the graph of links must be connected, for a mesh or for relayed messages."""
    return topology_of(options).needs_whole_graph or fleet_type(options).needs_whole_graph


def needs_graph(options: Options) -> bool:
    """Return whether the run depends on which satellites are neighbours."""
    has_few_hops = options.max_hops is not None
    return topology_of(options).on_graph or needs_whole_graph(options) or has_few_hops


def resolved(options: AnyOptions) -> AnyOptions:
    """Return the settings with the exchange, scheduler and parameters in force filled in."""
    return options.replace(
        exchange=scheme_of(options).exchange,
        scheduler=_stages(options)[0].name,
        param=in_force(plugins_of(options), options.param),
    )


def label_of(options: Options) -> str:
    return registry.label(options.scheme, scheme_of(options).exchange)


def with_arguments(declared: Kind, given: Mapping[str, object]) -> Kind:
    """Return the plug-in, set up with those of the given parameter values that it takes."""
    defaults = declared.parameters
    arguments = {k: _typed(k, given[k], defaults[k], declared) for k in defaults if k in given}
    return replace(declared, arguments=arguments) if arguments else declared


def in_force(plugins: Sequence[Declared], given: Mapping[str, object]) -> dict[str, object]:
    """Map each parameter of these plug-ins to its value. Refuse a name that none of them takes."""
    values: dict[str, object] = {}
    for plugin in plugins:
        arguments = with_arguments(plugin, given).arguments
        for name, value in {**plugin.parameters, **arguments}.items():
            if values.setdefault(name, value) not in [value] and name not in given:
                both = " and ".join(f"{p.kind} {p.name}" for p in plugins if name in p.parameters)
                raise InputError(
                    f"{PARAM}{name} has different defaults in {both}; give it a value for all of "
                    "them, or rename one"
                )
    for name in (name for name in given if name not in values):
        refuse(name, plugins)
    return values


def refuse(name: str, plugins: Sequence[Declared]) -> NoReturn:
    """Raise `InputError` for a parameter that none of these plug-ins takes, with a hint."""
    known = dict.fromkeys(parameter for plugin in plugins for parameter in plugin.parameters)
    hint = suggestion(name, known) or f"; they take {some(known) or 'none'}"
    if name in Scenario.model_fields:
        hint = f"; the setting {name} has its own flag, and in a file stands above [param]"
    in_use = some(dict.fromkeys(f"{plugin.kind} {plugin.name}" for plugin in plugins), 12)
    raise InputError(f"{PARAM}{name}: not a parameter of {in_use}{hint}")


def _typed(name: str, value: Any, default: object, owner: Declared) -> object:
    """Return the value in its default's type, or raise. For None, try int, float, bool, str."""
    if default is None and not isinstance(value, str):
        return value
    for kind in (int, float, bool, str) if default is None else (type(default),):
        if kind is str:
            return str(value)
        with suppress(ValueError):
            typed: Any = TypeAdapter(kind).validate_python(value)
            if (kind is bool or not isinstance(value, bool)) and not isnan(typed):
                return typed
    raise InputError(
        f"{PARAM}{name} = {brief(value)}: must be {_FORMS[type(default)]}, since its default in "
        f"{owner.kind} {owner.name} is {default!r}"
    )
