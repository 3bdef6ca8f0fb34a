"""The commands' flags. A setting is declared once, for files, flags and Python alike."""

import inspect
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from orbitbf.errors import InputError, some
from orbitbf.files.documents import read_settings
from orbitbf.planning.extent import extent_of
from orbitbf.planning.refusing import check
from orbitbf.planning.resolving import label_of
from orbitbf.plugins.registry import load_plugin, temporary_declarations
from orbitbf.settings.base import canonical, choices, flattened, note, takes
from orbitbf.settings.options import Options
from orbitbf.settings.scenario import FILE_SETTINGS, Scenario
from orbitbf_cli.app import commands_with

Command = Callable[..., None]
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


def option(text: str, value: str | None = None, *names: str, **more: Any) -> Any:
    """Return a Typer option with this help text, placeholder for its value, and flag names."""
    return typer.Option(*names, metavar=value, help=text, **more)


AsJson = Annotated[bool, option("Print JSON in place of the table.", None, "--json")]
Plot = Annotated[Path | None, option("Draw a .png, .pdf, .svg or .eps.", "FILE")]
Csv = Annotated[Path | None, option("Write a .csv.", "FILE", "--out")]
Workers = Annotated[int | None, option("Most tasks at once. Default: every core.", "N", min=1)]

Metric = Annotated[str, option("The sweep's column to show.", "COLUMN")]
By = Annotated[str, option("The axis whose values are the curves that are compared.", "AXIS")]
Bound = Annotated[bool, option("Show the upper bound beside the rates.", None, "--bound")]
Cdf = Annotated[
    list[Path] | None, option("The users' rates as a CDF: a plot or a .csv; repeatable.", "FILE")
]

Plugins = Annotated[
    list[Path] | None, option("Load your own plug-ins; repeatable.", "FILE.py", "--plugin")
]

_figure = partial(option, rich_help_panel="The figure")
JournalColumns = Annotated[float | None, _figure("Its width: 1 is 3.5 in, and 2 is 7.16 in.", "X")]
LogX = Annotated[bool | None, _figure("A log x axis. Default: if the values call for one.")]
LogY = Annotated[bool, _figure("A log y axis.", None, "--log-y")]
Bands = Annotated[bool, _figure("The 5 to 95% band of the drops.", show_default="on")]
Title = Annotated[bool, _figure("The line above the figure.", show_default="on")]
Notes = Annotated[bool, _figure("The notes below the figure.", show_default="on")]
MapLinks = Annotated[
    bool, _figure("Draw the inter-satellite links on the world map.", None, "--map-links")
]
_JOINED = ("fail", "walker")
"""These flags may be repeated, which is the same as giving their values once, with commas."""
_METAVARS = {
    "array": "RxC",
    "center": "LAT,LON",
    "walker": "I:T/P/F[@KM]",
    "fail": "SAT@ITER",
    "param": "NAME=VALUE",
    "address": "HOST:PORT",
    "time": "TIME",
    "weights": "LIST",
    "columns": "LIST",
    "encoding": "NAME",
    "name": "TEXT",
    "country": "CODE",
    "flux_mask": "itu|LOW,HIGH",
    **dict.fromkeys(FILE_SETTINGS, "FILE"),
}


def schemes_flag(default: str) -> Any:
    text = "Schemes, by commas. ring:exact or star:compact names an exchange too."
    return option(text, "LIST", "--scheme", "--topology", show_default=default)


def items(text: str) -> list[str]:
    """Split a flag's comma-separated value into its entries."""
    return [item.strip() for item in text.split(",")]


@dataclass(frozen=True)
class Given:
    """The scenario file and the settings' flags of a command line."""

    path: Path | None
    flags: dict[str, Any]

    def scenario(self, **defaults: Any) -> Scenario:
        """Return the scenario. Flags override the file, which overrides `defaults`."""
        if self.path:
            _refuse_flags_in(self.path)
        given = Scenario.from_file(self.path, **self.flags) if self.path else Scenario(**self.flags)
        if given.channel:  # It has its own band.
            return given
        return given.replace(**{k: v for k, v in defaults.items() if getattr(given, k) is None})


def _refuse_flags_in(path: Path) -> None:
    """Refuse a scenario file that holds a command's flag, such as `drops`, as a setting."""
    for name in canonical(read_settings(path)):
        flag = "--" + name.replace("_", "-")
        if name not in Scenario.model_fields and (commands := commands_with(flag)):
            raise InputError(
                f"{path}: {name} is not a setting, but a flag of {some(commands, 12)}; take it out "
                f"of the file, and give {flag} on the command line"
            )


def labels(flag: str | None, scenario: Scenario, default: str) -> list[str]:
    """Return the schemes to run: those of the flag, or else of the file, or else the default."""
    if flag is None and "scheme" in scenario.model_fields_set:
        return [label_of(scenario)]
    return extent_of(scenario).usual_schemes(items(default)) if flag is None else items(flag)


def check_workers(scenario: Scenario, workers: int | None) -> None:
    """Refuse a backend, address or number of workers that would be ignored."""
    check(Scenario(backend=scenario.backend, address=scenario.address))
    if scenario.backend == "inline" and workers not in (None, 1):
        raise InputError(f"workers = {workers} needs the ray backend; inline has one")


@contextmanager
def plugins_loaded(paths: list[Path] | None) -> Iterator[None]:
    with temporary_declarations():
        for path in {path.resolve(): path for path in paths or []}.values():
            load_plugin(path)
        yield


def with_settings(
    without: Collection[str] = (), file_argument: bool = True
) -> Callable[[Command], Command]:
    """Return a decorator that gives a command a flag for each setting, except those in `without`.

    The command gets them as a `Given`, in its first parameter. If `file_argument` is true, it also
    takes a scenario file as an argument.
    """
    headings = {name: text for name, text in setting_headings().items() if name not in without}
    text = "A TOML file of settings. Flags override it."
    argument = Annotated[Path | None, typer.Argument(metavar="SCENARIO.toml", help=text)]
    added = ({"path": argument} if file_argument else {}) | {"plugin": Plugins}
    settings = {name: _flag(name, heading) for name, heading in headings.items()}

    def decorate(command: Command) -> Command:
        def wrapper(plugin: list[Path] | None, path: Path | None = None, **values: Any) -> None:
            flags = {name: values.pop(name) for name in settings}
            if flags.get("walker"):  # The same shell twice is that shell.
                flags["walker"] = list(dict.fromkeys(flags["walker"]))
            for name in flags.keys() & _JOINED:
                flags[name] = ",".join(flags[name]) if flags[name] else None
            given = {name: value for name, value in flattened(flags) if value is not None}
            with plugins_loaded(plugin):
                command(Given(path, given), **values)

        # The help shows the panels in this order, so the settings' come before the command's own.
        _, *declared = inspect.signature(command).parameters.values()
        keywords = (parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in declared)
        parameters = [*_keywords(settings), *keywords, *_keywords(added)]
        vars(wrapper)["__signature__"] = inspect.Signature(parameters)
        wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
        return wrapper

    return decorate


def _keywords(annotations: dict[str, Any]) -> Iterator[inspect.Parameter]:
    for name, kind in annotations.items():
        yield inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)


def _flag(name: str, panel: str) -> Any:
    """Return a setting's flag. Its value stays text, to be checked as a file's value is."""
    field = Scenario.model_fields[name]
    flag, text = "--" + name.replace("_", "-"), str(field.description)
    words = choices(name, field)
    if takes(field, bool):
        switch = typer.Option(f"{flag}/--no-{flag[2:]}", help=text, rich_help_panel=panel)
        return Annotated[bool | None, switch]
    declared = option(
        f"{text} One of {', '.join(words)}." if words else text,
        _METAVARS.get(name, "WORD" if words else "N" if takes(field, int) else "X"),
        *(["--topology", flag] if name == "scheme" else [flag]),
        show_default=_spelt(field.default) or False,
        autocompletion=(lambda: words) if words else None,
        rich_help_panel=panel,
    )
    repeatable = name in (*_JOINED, "param")
    return Annotated[list[str] | None if repeatable else str | None, declared]


def _spelt(default: object) -> str:
    if isinstance(default, tuple):
        return "x".join(map(str, default))
    if isinstance(default, float):
        return f"{default:.6g}"
    return "" if default in (None, {}) else str(default)


def setting_headings() -> dict[str, str]:
    """Map each setting's name to the heading of its group, in the order in which they are listed.

    Within a group the order is that of the declarations, with a scenario's own settings first.
    A group that has no heading here comes last, under its own name.
    """
    groups = {name: note(field, "group") for name, field in Scenario.model_fields.items()}
    order = [*_HEADINGS, *groups.values()]
    names = sorted(groups, key=lambda n: (order.index(groups[n]), n in Options.model_fields))
    return {name: _HEADINGS.get(groups[name], groups[name]) for name in names}


def check_map_links(asked: bool, has_world_map: bool) -> None:
    if asked and not has_world_map:
        raise InputError("--map-links needs the world map, which --map FILE draws for --sats all")
