"""The flags that shape a figure, which `sweep` and `plot` share."""

from functools import partial
from typing import Annotated

from orbitbf.errors import InputError
from orbitbf_cli.flags import option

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


def check_map_links(asked: bool, has_world_map: bool) -> None:
    if asked and not has_world_map:
        raise InputError("--map-links needs the world map, which --map FILE draws for --sats all")
