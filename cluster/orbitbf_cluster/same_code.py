"""Checking that every machine of a Ray cluster has the same orbitbf as this process."""

from collections.abc import Callable
from functools import cache
from typing import cast

from orbitbf.errors import RunError
from orbitbf_cluster.nodes import SETTLING_S, on_each_node

# The version, the folder and a hash of the code. A named type could not be unpickled on every node.
Installation = tuple[str, str, str]


def check_nodes(timeout_s: float = SETTLING_S) -> None:
    """Raise unless every Ray node that could get an actor has our orbitbf's version and files."""
    version, local_folder, local_hash = _local_installation()
    for node, found in on_each_node(_inspector(), timeout_s).items():
        if found is None or found[0] != version:
            has = "no orbitbf" if found is None else f"orbitbf {found[0]}, in {found[1]}"
            raise RunError(f"{node} has {has}; install orbitbf {version} beside its Ray")
        _, folder, code_hash = found
        if code_hash != local_hash:
            raise RunError(
                f"{node} has other code for orbitbf {version} in {folder} ({code_hash}) than this "
                f"process loaded from {local_folder} ({local_hash}); install the same on both, and "
                "start Python and Ray again, in a folder that holds no other copy"
            )


@cache
def _local_installation() -> Installation:
    """Return the version, folder and code hash of this process's orbitbf, as first read."""
    return cast(Installation, _inspector()())


def _inspector() -> Callable[[], Installation | None]:
    """Return a function that describes a machine's orbitbf. Being nested, it is sent as code."""

    def installation() -> Installation | None:
        import hashlib
        from importlib.util import find_spec
        from pathlib import Path

        try:
            import orbitbf
        except ImportError:
            return None
        if not hasattr(orbitbf, "__version__"):  # Any folder of that name can be imported.
            return None
        digest = hashlib.sha256()
        for spec in map(find_spec, ("orbitbf", "orbitbf_cluster")):
            for folder in (spec and spec.submodule_search_locations) or ():
                files = {p.relative_to(folder).as_posix(): p for p in Path(folder).rglob("*.*")}
                for name, path in sorted(files.items()):
                    # Editors leave hidden copies, and Git may have changed the line ends.
                    if path.suffix in (".py", ".csv") and "/." not in f"/{name}":
                        text = path.read_bytes().replace(b"\r\n", b"\n")
                        digest.update(f"{name} {len(text)} ".encode() + text)
        return orbitbf.__version__, str(Path(orbitbf.__file__).parent), digest.hexdigest()[:12]

    return installation
