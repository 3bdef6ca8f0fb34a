"""The setting that a sweep varies, and its values."""

from dataclasses import dataclass
from decimal import Decimal

from orbitbf.errors import InputError, brief, suggestion
from orbitbf.settings.base import canonical, takes
from orbitbf.settings.scenario import Scenario

_MOST_POINTS = 10_000
SWEEPABLE = [
    name
    for name, field in Scenario.model_fields.items()
    if (takes(field, int) or takes(field, float) or name == "array")
    and name not in ("seed", "timeout")
]


@dataclass(frozen=True)
class Axis:
    """The values are text, as a flag would give them."""

    name: str
    values: tuple[str, ...]


def parse_axis(text: str) -> Axis:
    """Read `name=a,b,c`, where each entry may be a range `first:last:step`, last included."""
    key, equals, entries = text.partition("=")
    if not equals:
        raise InputError(
            f"cannot sweep {brief(text)}: must be SETTING=VALUES, such as power_dbm=40:50:2"
        )
    (name,) = canonical({key.lstrip("-"): None})
    if name not in SWEEPABLE:
        hint = "; --drops varies the seed" if name == "seed" else suggestion(name, SWEEPABLE)
        raise InputError(f"cannot sweep {brief(key)}: must be a numeric setting or array{hint}")
    values = [value for entry in entries.split(",") for value in _expand(name, entry.strip())]
    if name == "array":  # A bare number is the side of a square.
        values = [f"{value}x{value}" if value.isdecimal() else value for value in values]
    return Axis(name, tuple(values))


def _expand(name: str, entry: str) -> list[str]:
    if ":" not in entry:
        return [entry]
    try:
        # In decimal, so that 0:0.3:0.1 ends at 0.3 and not beside it.
        first, last, *rest = map(Decimal, entry.split(":"))
        (step,) = rest or [Decimal(1)]
        steps = (last - first) / step
        if 0 <= steps < _MOST_POINTS:
            return [f"{first + index * step:f}" for index in range(int(steps) + 1)]
    except (ArithmeticError, ValueError):
        pass
    raise InputError(
        f"{name} = {brief(entry)}: a range must be FIRST:LAST:STEP, with a step that leads from "
        f"first to last in at most {_MOST_POINTS} points"
    )
