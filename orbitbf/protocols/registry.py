"""The leader of each scheme and exchange."""

from orbitbf.protocols.alone import Alone, Mrt, Zf
from orbitbf.protocols.base import Leader
from orbitbf.protocols.central import Central
from orbitbf.protocols.ring import ExactRing, Ring
from orbitbf.protocols.star import Star
from orbitbf.protocols.tree import Tree

LEADERS: dict[tuple[str, str | None], type[Leader]] = {
    ("central", None): Central,
    ("ring", "paper"): Ring,
    ("ring", "compact"): Ring,
    ("ring", "exact"): ExactRing,
    ("star", "paper"): Star,
    ("star", "compact"): Star,
    ("star", "exact"): Tree,
    ("mesh", "exact"): Tree,
    ("mrt", None): Mrt,
    ("zf", None): Zf,
    ("wmmse-s3", None): Alone,
    ("mrt-s3", None): Mrt,
    ("zf-s3", None): Zf,
}
