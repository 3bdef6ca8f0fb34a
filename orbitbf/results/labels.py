"""How schemes are named in tables and plots."""

from orbitbf.plugins.registry import label, labelled
from orbitbf.results.schema import Summary


def label_in(summary: Summary) -> str:
    """Return a summary's scheme as it is written in a list of schemes, such as `ring:exact`."""
    return label(summary["scheme"], summary["exchange"])


def title_of(scheme: str, exchange: str | None = None) -> str:
    """Return a scheme's title, such as `Ring, exact`. `scheme` may be a label like `ring:exact`."""
    text = label(scheme, exchange)
    name, _, variant = text.partition(":")
    declared = labelled(text)
    return (declared.title if declared else name) + (f", {variant}" if variant else "")


def as_note(text: str) -> str:
    return f"Note: {text}."
