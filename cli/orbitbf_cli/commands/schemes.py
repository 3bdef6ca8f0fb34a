"""`orbitbf schemes`."""

from typing import Any

from orbitbf.plugins import registry
from orbitbf.protocol.declaration import AnalogDesign, Declared, Scheduler, Scheme
from orbitbf.settings.base import json_value
from orbitbf_cli import terminal
from orbitbf_cli.flags import AsJson, Plugins, plugins_loaded


def schemes(plugin: Plugins = None, as_json: AsJson = False) -> None:
    with plugins_loaded(plugin):
        declared = registry.every_scheme()
        if as_json:
            variants = ([s for s in declared if s.name == name] for name in registry.names())
            terminal.print_json(list(map(_record, variants)))
        else:
            terminal.print_facts((registry.label(s.name, s.exchange), _text(s)) for s in declared)
            for flag, kind in (("--scheduler", Scheduler), ("--analog-beams", AnalogDesign)):
                terminal.say(f"\nFor {flag}:")
                terminal.print_facts((stage.name, _text(stage)) for stage in registry.every(kind))


def _record(variants: list[Scheme]) -> dict[str, Any]:
    default = variants[0]
    return {
        "name": default.name,
        "title": default.title,
        "description": default.description,
        "topology": default.topology,
        "exchanges": [variant.exchange for variant in variants if variant.exchange],
        "iterative": default.iterative,
        "single_satellite": default.single_satellite,
        "built_in": default.built_in,
        "parameters": {name: json_value(name, value) for name, value in default.parameters.items()},
    }


def _text(declared: Declared) -> str:
    parameters = ", ".join(f"{name}={value}" for name, value in declared.parameters.items())
    remarks = {
        "One satellite per user.": isinstance(declared, Scheme) and declared.single_satellite,
        "A plug-in.": not declared.built_in,
        f"Parameters: {parameters}.": parameters,
    }
    return " ".join([declared.description, *(text for text, holds in remarks.items() if holds)])
