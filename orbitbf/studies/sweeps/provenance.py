"""What a sweep records beside each row, so that it resumes only with the same inputs and code."""

import json
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

from orbitbf.files.text import digest
from orbitbf.planning import refusing, resolving
from orbitbf.plugins.code import fingerprint
from orbitbf.protocol.declaration import Declared, Scheme
from orbitbf.settings.base import PARAM, Spelt
from orbitbf.settings.scenario import Scenario
from orbitbf.studies.sweeps.axis import spelt
from orbitbf.studies.sweeps.file import Key, Point, Row


class Provenance:
    """The `settings` of each point of a sweep, and the hashes of its plug-ins' code, as `codes`.

    `names` are the swept settings, and `for_stages` the schedulers' and analog designs' parameters.
    """

    def __init__(
        self,
        names: Sequence[str],
        points: Mapping[Point, Scenario],
        variants: Mapping[tuple[Point, str], Scenario],
        for_stages: set[str],
    ) -> None:
        self._names, self._points, self._for_stages = names, points, for_stages
        plugins: dict[str, Declared] = {}
        for (_, label), variant in variants.items():
            plugins = _plugins(label, variant) | plugins
        self.codes = {title: "sha256:" + fingerprint(code) for title, code in plugins.items()}
        self._digest = cache(digest)
        self.settings = {point: self.fingerprint(self._points[point]) for point in self._points}

    def fingerprint(self, scenario: Scenario, read_swept: bool = True) -> Spelt:
        """Return a dict of the settings that are neither defaults nor swept, with files hashed.

        A swept file is hashed too, unless `read_swept` is false.
        """
        elsewhere = {"scheme", "exchange", "backend", "param"}
        settings = scenario.model_dump(mode="json", exclude_defaults=True, exclude=elsewhere)
        for name in list(settings):
            path = getattr(scenario, name)
            if isinstance(path, Path) and (read_swept or name not in self._names):
                settings[name] = self._digest(path)
            elif name in self._names:
                del settings[name]
        given = {PARAM + name: value for name, value in scenario.param.items()}
        return settings | {k: spelt(k, value) for k, value in given.items() if k not in self._names}

    def columns(self, key: Key, variant: Scenario) -> Row:
        """Return the columns that record a row's seed, settings and plug-in code."""
        settings = self._points[key.point]
        for_schemes = resolving.without_parameters(settings, self._for_stages)
        without = refusing.not_applied(for_schemes, variant).split()
        if "exchange" in self._names and variant.exchange != settings.exchange:
            without.append("exchange")
        titles = _plugins(key.scheme, variant)
        codes = (f"{title} " * (title != key.scheme) + self.codes[title] for title in titles)
        return {
            "seed": variant.seed,
            "settings": json.dumps(self.settings[key.point], sort_keys=True),
            "not_applied": " ".join(without) or None,
            "plugin_code": ", ".join(codes) or None,
        }


def _plugins(label: str, variant: Scenario) -> dict[str, Declared]:
    """Map a title such as `scheduler highest` to each plug-in that a row's scenario uses."""
    plugins = (plugin for plugin in resolving.plugins_of(variant) if not plugin.built_in)
    return {label if isinstance(p, Scheme) else f"{p.kind} {p.name}": p for p in plugins}
