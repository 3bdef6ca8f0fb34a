"""Formatting numbers, with their units, for people to read."""

_PREFIXES = {1e12: "T", 1e9: "G", 1e6: "M", 1e3: "k", 1: "", 1e-3: "m", 1e-6: "µ"}


def figures(value: float, digits: int = 3) -> str:
    """Format a number with at least `digits` significant digits, and no exponent unless tiny."""
    if value == 0 or abs(value) >= 10 ** (digits - 1):
        return f"{value:.0f}"
    return f"{value:#.{digits}g}".rstrip(".")


def quantity(value: float, unit: str, digits: int = 3) -> str:
    """Format a value with an SI prefix, such as 35.0 Mbit/s. Seconds get only m and µ."""
    scales = [s for s in _PREFIXES if (s <= 1 if unit == "s" else s >= 1)]
    scale = next((s for s in scales if abs(value) >= s), scales[-1] if value else 1)
    return f"{figures(value / scale, digits)} {_PREFIXES[scale]}{unit}"


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
