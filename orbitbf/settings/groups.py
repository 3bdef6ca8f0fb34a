"""The groups in which `--help` and the manual list the settings, with the basics first."""

from orbitbf.settings.base import note
from orbitbf.settings.options import Options
from orbitbf.settings.scenario import Scenario

_HEADINGS = {
    "System": "The basics",
    "Sky": "The sky",
    "Ground": "The users",
    "Radio": "The radio",
    "Limits": "The flux limits",
    "Algorithm": "The algorithm",
    "Evaluation": "Further evaluations",
    "Links": "The links",
    "Processes": "The processes",
}


def setting_headings() -> dict[str, str]:
    """Map each setting's name to the heading of its group, in the order in which they are listed.

    Within a group the order is that of the declarations, with a scenario's own settings first.
    A group that has no heading here comes last, under its own name.
    """
    groups = {name: note(field, "group") for name, field in Scenario.model_fields.items()}
    order = [*_HEADINGS, *groups.values()]
    names = sorted(groups, key=lambda n: (order.index(groups[n]), n in Options.model_fields))
    return {name: _HEADINGS.get(groups[name], groups[name]) for name in names}
