"""`orbitbf run`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from orbitbf import plots
from orbitbf.errors import InputError
from orbitbf.execution import execute
from orbitbf.files.arrays import SUFFIXES, check_sizes
from orbitbf.files.output import write_json
from orbitbf.planning.prepare import prepare
from orbitbf.planning.world import earth_of
from orbitbf.results.accounting import chrome_trace
from orbitbf.results.flux import flux_map
from orbitbf.results.formats import largest_arrays
from orbitbf_cli import terminal
from orbitbf_cli.flags import AsJson, Given, MapLinks, Plot, check_map_links, option, with_settings
from orbitbf_cli.outputs import PLOTS, check_outputs, write_outputs
from orbitbf_cli.summary import print_summary
from orbitbf_cluster import backend

_MAP = "Draw the flux density on the ground, or with --sats all the world map."


@with_settings()
def run(
    given: Given,
    as_json: AsJson = False,
    out: Annotated[Path | None, option("Write a .npz or .mat.", "FILE")] = None,
    plot: Plot = None,
    ground: Annotated[Path | None, option(_MAP, "FILE", "--map")] = None,
    map_links: MapLinks = False,
    trace: Annotated[
        Path | None, option("Write a timeline, as Chrome trace .json.", "FILE")
    ] = None,
) -> None:
    scenario = given.scenario()
    needs_flux = ground and plots.maps.map_kind(dict(scenario)).needs_flux
    check_map_links(map_links, bool(ground and not needs_flux))

    check_outputs(scenario, (out, SUFFIXES), (plot, PLOTS), (ground, PLOTS), (trace, [".json"]))
    if ground and scenario.channel:
        raise InputError("map needs users on the ground, which a channel file lacks; leave one out")
    slow = scenario.orbits or scenario.walker or scenario.schedules_by_price
    with terminal.status("Finding the links and the schedule") if slow else nullcontext():
        job = prepare(scenario)
    if out:
        check_sizes(out, largest_arrays(job.downlink, job.options.slots, job.result_format))
    terminal.warn(job.warnings)
    with (
        terminal.status("Starting") as show,
        backend.open_backend(job.options) as place,
        place.pool() as pool,
    ):

        def observe(iteration: int, objective: float) -> None:
            show(f"Iteration {iteration}: {objective:.6g} bit/s/Hz")

        outcome = execute(job, pool, observe, place.boot_s, show)
    result, flux = outcome.result, None
    if needs_flux:
        flux = flux_map(job.downlink, earth_of(scenario), result)
        result.summary["peak_flux_density_dbw_m2_mhz"] = flux.peak_dbw_m2_mhz

    def draw_map(_: Path) -> object:
        if flux:
            return plots.ground.flux_figure(result, flux)
        return plots.world.world_figure(result, map_links)

    try:
        terminal.warn(result.summary["warnings"][len(job.warnings) :])
        (terminal.print_json if as_json else print_summary)(result.summary)
    finally:  # A closed pipe must not cost the files.
        write_outputs(
            (out, result.save),
            (trace, lambda path: write_json(path, chrome_trace(outcome.run.works, job.fleet))),
            (plot, lambda _: plots.run.run_figure(result)),
            (ground, draw_map),
        )
