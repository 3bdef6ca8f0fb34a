"""`orbitbf reproduce`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

from orbitbf import plots
from orbitbf.errors import InputError, brief
from orbitbf.files.output import write_csv, write_text
from orbitbf.settings.scenario import Scenario
from orbitbf.studies.paper import deviations
from orbitbf.studies.paper.figures import FIGURES, FITTED, Reproduction, solve_batch
from orbitbf_cli import terminal
from orbitbf_cli.flags import Workers, check_workers, items, option
from orbitbf_cli.outputs import PLOTS, check_outputs, write_outputs
from orbitbf_cluster.backend import map_drops


def reproduce(
    out: Annotated[Path, option("The folder for figures and tables.", "DIR")],
    figure: Annotated[
        list[str] | None, option("From 4 to 12; repeatable. Default: all.", "N")
    ] = None,
    drops: Annotated[int, option("Random placements per point.", "N", min=1, max=10**6)] = 30,
    kind: Annotated[str, option("pdf, svg, eps or png.", "WORD", "--format")] = "pdf",
    workers: Workers = None,
    backend: Annotated[str, option("ray or inline.", "WORD")] = "ray",
    address: Annotated[str | None, option("Join this Ray cluster.", "HOST:PORT")] = None,
) -> None:

    place = Scenario(backend=backend, address=address)
    check_workers(place, workers)
    numbers = set(items(",".join(figure))) if figure else set(map(str, FIGURES))
    for number in numbers - set(map(str, FIGURES)):
        raise InputError(f"figure = {brief(number)}: must be a whole number from 4 to 12")
    if f".{kind}" not in PLOTS:
        raise InputError(f"format = {brief(kind)}: must be one of pdf, svg, eps, png")
    try:
        out.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {out}: {error.strerror}") from None
    pictures = {out / f"figure_{n}.{kind}": FIGURES[n] for n in FIGURES if str(n) in numbers}
    points_path, table_path = out / "points.csv", out / "deviations.md"
    check_outputs(place, *((p, [p.suffix]) for p in (*pictures, points_path, table_path)))

    study = Reproduction([*pictures.values()], drops)
    batches, size = study.batches, study.task_bytes
    answers = map_drops(solve_batch, batches, place, size, workers, terminal.warn_of)
    with closing(answers):
        for answer in terminal.counted(answers, len(batches), "Batches"):
            study.add(answer)
    points = deviations.compared(study.values)

    def draw(path: Path) -> object:
        return plots.paper.paper_figure(pictures[path], points)

    try:
        terminal.say(f"Our median over {drops} drops against the paper. {FITTED}\n")
        terminal.print_table(deviations.HEADER, deviations.table(points), text=2)
    finally:
        write_outputs(
            (points_path, lambda path: write_csv(path, (p._asdict() for p in points))),
            (table_path, lambda path: write_text(path, deviations.markdown(points, drops))),
            *((path, draw) for path in pictures),
        )
