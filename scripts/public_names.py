"""List the public names, members, parameters and flags of orbitbf, one a line.

Usage: public_names.py [COMMIT]

With no commit it lists the orbitbf that Python imports. To record a release for the tests:

    python scripts/public_names.py 625e3ea > tests/data/public-names/625e3ea.txt
"""

import inspect
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import typer

import orbitbf
import orbitbf_cluster
from orbitbf_cli import app

_ASSIGNED = re.compile(r"\bself\.(\w+)(?=[\w\s.,]*(?::[^=\n]+)? = )")


def public_names() -> list[str]:
    """Return a line for each name. That of a function or a class ends in its parameters."""
    modules = [orbitbf, orbitbf_cluster]
    if "protocol" in orbitbf.__all__:
        modules.append(import_module("orbitbf.protocol"))
    lines = set(_flags())
    for module in modules:
        for name in module.__all__:
            exported, path = getattr(module, name), f"{module.__name__}.{name}"
            lines.add(path + _parameters(exported))
            if inspect.isclass(exported):
                lines.update(_members(path, exported))
    for role, handed in _handed_to_plugins().items():
        lines.update(_members(role, type(handed)))
    return sorted(lines)


def _members(path: str, kind: type) -> Iterator[str]:
    """Yield the methods, properties, fields and attributes that a class has from our own code."""
    names: set[str] = set()
    for base in (base for base in kind.__mro__ if base.__module__.startswith("orbitbf")):
        names.update(vars(base), inspect.get_annotations(base))
        names.update(_ASSIGNED.findall(inspect.getsource(base)))
    for name in names:
        if name in ("__enter__", "__exit__") or not name.startswith(("_", "model_")):
            member = inspect.getattr_static(kind, name, None)
            is_method = inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)
            parameters = (
                _parameters(getattr(kind, name), inspect.isfunction(member)) if is_method else ""
            )
            yield f"{path}.{name}{parameters}"


def _parameters(code: Any, without_self: bool = False) -> str:
    """Return the signature without its types, and with `...` for each default."""
    if inspect.isclass(code):
        code, without_self = code.__init__, True
    if not inspect.isfunction(code) and not inspect.ismethod(code):
        return ""
    parameters = list(inspect.signature(code).parameters.values())[without_self:]
    bare = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else ...)
        for p in parameters
    ]
    return str(inspect.Signature(bare)).replace("Ellipsis", "...")


def _handed_to_plugins() -> dict[str, object]:
    """Run a plug-in of each kind, and return what they were given that no module exports."""
    handed: dict[str, object] = {}
    if "precoder" not in orbitbf.__all__:
        return handed

    def precode(view: Any) -> Any:
        handed["PrecoderView"] = view
        return view.at_full_power(np.eye(len(view.served)))

    def schedule(links: Any) -> Any:
        handed["SchedulerView"] = links
        return links.best(links.snr)

    def steer(view: Any) -> Any:
        handed["AnalogView"] = view
        return np.exp(-1j * np.angle(view.steering.T))

    class Idle(orbitbf.protocol.Leader):
        def gather(self) -> None:
            if interference := getattr(self.links, "interference", None):
                handed["Links.interference"] = interference

    orbitbf.precoder("listing")(precode)
    orbitbf.protocol.scheme("idle", topology="star")(Idle)
    stages = {}
    if "scheduler" in orbitbf.__all__:
        orbitbf.scheduler("listing")(schedule)
        orbitbf.analog("listing")(steer)
        stages = {"scheduler": "listing", "analog_beams": "listing"}
    for scheme in ("listing", "idle"):
        orbitbf.solve(orbitbf.Scenario(sats=2, users=2, subbands=1, **stages), scheme)
    return handed


def _flags() -> Iterator[str]:
    """Yield each command's arguments by their place, its flags, and the words that a flag takes."""
    group: Any = typer.main.get_command(app.app_for(app._COMMANDS))
    for name, command in {"": group, **group.commands}.items():
        start = f"$ orbitbf {name}".strip()
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        places = sum(p.nargs if p.nargs > 0 else 2 for p in arguments)  # A list counts as two.
        yield from (f"{start} ARGUMENT{place + 1}" for place in range(places))
        for option in (p for p in command.params if p not in arguments):
            value = "" if option.is_flag else " VALUE"
            yield from (f"{start} {flag}{value}" for flag in (*option.opts, *option.secondary_opts))
            if name == "run" and (listed := re.search(r"One of (.*)\.", option.help or "")):
                words = listed[1].split(", ")
                yield from (f"{start} {flag} {word}" for flag in option.opts for word in words)


def _list_commit(commit: str) -> None:
    archive = subprocess.run(["git", "archive", commit], capture_output=True, check=True).stdout
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        path = os.pathsep.join(str(Path(folder, part)) for part in ("", "cli", "cluster"))
        subprocess.run(
            [sys.executable, __file__], env=os.environ | {"PYTHONPATH": path}, check=True
        )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        _list_commit(sys.argv[1])
    else:
        print(*public_names(), sep="\n")
