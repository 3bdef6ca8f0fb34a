"""Running a plug-in's file. Only `--plugin` leads here, and never a data file."""

import hashlib
from dataclasses import replace
from pathlib import Path
from types import ModuleType

from orbitbf.errors import InputError
from orbitbf.files.text import opened
from orbitbf.plugins.guard import explained, loading, reached
from orbitbf.plugins.imports import PluginImports
from orbitbf.plugins.registry import every_scheme
from orbitbf.protocol.declaration import DECLARED


def load_plugin(path: Path) -> None:
    """Run a plug-in's file. It can import the modules beside it, which no other plug-in sees."""
    every_scheme()
    before, imports = dict(DECLARED), _run(path)
    new = {k: d for k, d in DECLARED.items() if d is not before.get(k) and not d.built_in}
    if not new:
        raise InputError(
            f"{path} declares no scheme, scheduler or analog design; put "
            "@orbitbf.precoder(NAME), @orbitbf.scheduler(NAME) or @orbitbf.analog(NAME) on a "
            "function, or @orbitbf.protocol.scheme(NAME, TOPOLOGY) on a Leader"
        )
    at_once = set(imports.modules)
    for key, declared in new.items():
        # Modules of one name in two folders look like one definition that has run again.
        if key in before and (taken := before[key].home) and taken.folders != imports.folders:
            name = f"{declared.kind} name {declared.name}"
            raise InputError(f"{path}: the {name} is taken by another plug-in; choose another")
        DECLARED[key] = replace(declared, home=imports)
        reached(DECLARED[key])
    imports.late = sorted(imports.modules.keys() - at_once)


def _run(path: Path) -> PluginImports:
    with opened(path) as file:
        source = file.read()
    home = path.resolve()
    name = f"{home.stem.replace('.', '_')}_{hashlib.sha256(bytes(home)).hexdigest()[:6]}"
    module = ModuleType(name)
    module.__file__, imports = str(home), PluginImports([str(home.parent)], {name: module})
    try:
        with loading(path.name, imports):
            exec(compile(source, home, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(str(explained(f"cannot load {path}", error, name))) from None
    return imports
