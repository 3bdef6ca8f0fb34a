"""Results go to standard output, and all else to standard error. Names are never read as markup."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from rich import box, progress
from rich.console import Console
from rich.table import Table

from orbitbf.results.metrics import as_note

Item = TypeVar("Item")

WIDTH = 80


def _console(stderr: bool = False, width: int | None = None) -> Console:
    return Console(stderr=stderr, width=width, markup=False, emoji=False, highlight=False)


def say(text: str = "") -> None:
    _console(width=WIDTH).print(text)


def warn(warnings: Iterable[str]) -> None:
    for warning in dict.fromkeys(warnings):
        print(f"warning: {warning}", file=sys.stderr)


def warn_of(warning: str) -> None:
    warn([warning])


def print_notes(notes: Iterable[str]) -> None:
    """Print a table's notes to standard output, so that they are saved with the table."""
    for note in notes:
        say(f"\n{as_note(note)}")


def print_json(value: object) -> None:
    print(json.dumps(value, indent=1, allow_nan=False))


def print_facts(facts: Iterable[tuple[str, str]]) -> None:
    """Print titles and values in two columns that wrap to fit the screen."""
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for fact in facts:
        table.add_row(*fact)
    console = _console(width=WIDTH)
    with console.capture() as captured:
        console.print(table)
    print(*(line.rstrip() for line in captured.get().splitlines()), sep="\n")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], text: int = 1) -> None:
    """Print a table, as wide as its numbers need. The first `text` columns are left-aligned."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, title in enumerate(header):
        table.add_column(title, justify="left" if index < text else "right")
    for row in rows:
        table.add_row(*map(str, row))
    _console(width=10_000).print(table)


def _display(console: Console, *columns: progress.ProgressColumn | str) -> progress.Progress:
    """Return a line of progress that vanishes at its end, and that shows only in a terminal."""
    hidden = not console.is_terminal
    return progress.Progress(
        *columns, console=console, transient=True, redirect_stdout=False, disable=hidden
    )


@contextmanager
def status(text: str) -> Iterator[Callable[[str], None]]:
    """Show a status line, and yield the function that updates it. A pipe gets every update."""
    console = _console(stderr=True)
    if not console.is_terminal:
        console.print(text, soft_wrap=True)
        yield lambda news: console.print(news, soft_wrap=True)
        return
    label = progress.TextColumn("{task.description}", markup=False)
    with _display(console, progress.SpinnerColumn(), label, progress.TimeElapsedColumn()) as line:
        task = line.add_task(text)
        yield lambda news: line.update(task, description=news)


def counted(items: Iterable[Item], total: int, text: str) -> Iterator[Item]:
    """Yield the items while showing a progress bar. A pipe gets a line for each tenth."""
    console, left = _console(stderr=True), progress.TimeRemainingColumn()
    label, bar = progress.TextColumn(text, markup=False), progress.BarColumn()
    with _display(console, label, bar, progress.MofNCompleteColumn(), left, "left") as display:
        task = display.add_task(text, total=total)
        for done, item in enumerate(items, 1):
            yield item
            display.advance(task)
            if not console.is_terminal and 10 * done // total > 10 * (done - 1) // total:
                console.print(f"{text} {done}/{total}, {left.render(display.tasks[0])} left")
