"""The manual's examples run, its lists are whole, and its links lead somewhere."""

import doctest
import re
import runpy
import shutil
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import orbitbf
import orbitbf_cluster
from orbitbf import Scenario
from orbitbf_cli.app import _COMMANDS, _EXAMPLES
from orbitbf_cli.flags import setting_headings
from samples import as_3le, omm

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
TUTORIAL = ROOT / "docs/tutorial.md"
BLOCKS = "".join(
    block
    for page in PAGES
    if page != TUTORIAL  # Its steps build on each other, so it has a test of its own.
    for block in re.findall(r"(?s)```(?:sh|console)\n(.*?)```", page.read_text())
)
COMMANDS = sorted(
    {line.strip() for line in re.findall(r"(?m)^[ $]*orbitbf ([^#\n]*)", BLOCKS)}
    | {f"{name} {example}" for name, example in _EXAMPLES.items()}
)
# A later flag overrides an earlier one, so these make an example small.
SMALLER = {
    "run": "--subbands 1 --max-iterations 4",
    "compare": "--subbands 1 --max-iterations 2",
    "bench": "--subbands 1 --sats 2,3 --repeats 1 --max-iterations 1",
    "sweep": "--drops 1 --max-iterations 1",
    "track": "--duration 20 --max-iterations 2",
    "transmit": "--symbols 32",
    "reproduce": "--figure 4 --drops 1",
}
SMALLER_SKY = "--walker 53:96/8/1 --altitude-km 2000"
# The commands that make the files which other examples read.
MAKERS = {
    "sky.npz": "run --walker 53:1584/72/17 --center 42,-88 --subbands 1 --out sky.npz",
    "run.npz": "run --subbands 1 --out run.npz",
    "sweep.csv": "sweep sats=2,3 --scheme mrt --drops 2 --out sweep.csv",
    "bench.json": f"bench {SMALLER['bench']} --scheme ring --out bench.json",
}


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "starlink.tle").write_text(as_3le([omm(number) for number in range(1, 30)]))
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("line", COMMANDS)
def test_commands(checkout, cli, line):
    line = re.sub(r"--(address|figure) \S+", "", line)
    name, *arguments = line.split()
    for file in MAKERS.keys() & arguments[:1]:
        assert cli(f"{MAKERS[file]} --backend inline")[0] == 0
    if "--channel" in arguments:  # A channel has its own subbands.
        assert (
            cli(f"channel --subbands 1 --out {arguments[arguments.index('--channel') + 1]}")[0] == 0
        )
        line += " --backend inline"
    elif name in SMALLER:
        line += f" {SMALLER[name]} --backend {'ray' if '--fail' in line else 'inline'}"
    if "--sats all" in line:  # Orbits from a file are few already, and so are places.
        line = re.sub(r"--walker \S+( --altitude-km \S+)?", SMALLER_SKY, line)
        line = re.sub(r"--(users|cities) \d+", r"--\1 40", line)
    if "--slots" in arguments:
        line += " --slots 2"
    code, output, errors = cli(line)
    assert code == 0, errors
    assert output


def test_the_tutorial_prints_what_it_shows_and_ends_in_a_journal_figure(cli, monkeypatch):
    page = TUTORIAL.read_text()
    for name, code in re.findall(r"(?s)Save this as `(\S+)`.*?```python\n(.*?)```", page):
        Path(name).write_text(code)
    steps = re.findall(r"(?ms)^(?:\$ )?orbitbf ([a-z]+) ([^\n]*--[^\n]*)\n(.*?)```", page)
    assert [name for name, *_ in steps] == ["run", "compare", "sweep", "sweep", "transmit", "plot"]
    for name, flags, shown in steps:
        flags += " --drops 2" * (name == "sweep") + " --backend inline" * (name != "plot")
        code, output, errors = cli(f"{name} {flags}")
        assert code == 0, errors
        if name != "sweep":  # The page shows all 20 drops.
            assert all(part.strip() in output for part in shown.split("..."))
    assert Path("power.pdf").read_bytes().startswith(b"%PDF")

    monkeypatch.syspath_prepend(Path.cwd())
    figure = runpy.run_path("figure.py")["figure"]
    del sys.modules["tilted"]
    assert "Tilted MRT" in [text.get_text() for text in figure.legends[0].texts]
    assert figure.get_figwidth() == 3.5
    assert Path("final.pdf").exists()


def test_the_readme_shows_what_its_command_prints(cli):
    _, output, _ = cli("run --topology star --sats 16 --backend inline")
    untimed = output.partition("\nTime ")[0]
    assert "Signalling" in untimed
    assert untimed in PAGES[0].read_text()


@pytest.mark.parametrize("page", ["python.md", "studies.md", "your-own-channels.md"])
def test_python(checkout, page):
    failed, tried = doctest.testfile(str(ROOT / "docs" / page), module_relative=False)
    assert failed == 0 < tried


def test_the_notebook_is_short_and_draws_its_precoder_under_the_bound(tmp_path):
    notebook = nbformat.read(ROOT / "examples/study.ipynb", as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in cells)
    assert sum(len(cell.source.splitlines()) for cell in cells) <= 30
    for cell in cells:
        cell.source = cell.source.replace("drops=10", "drops=2")
    check = "print(*(text.get_text() for text in figure.legends[0].texts), len(figure.axes))"
    notebook.cells.append(nbformat.v4.new_code_cell(check))
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [kind for cell in cells for output in cell.outputs for kind in output.get("data", ())]
    assert (shown.count("image/png"), shown.count("text/html")) == (2, 2)
    assert notebook.cells[-1].outputs[0].text == "my-rzf Star, exact Upper bound 2\n"


@pytest.mark.parametrize("name", _COMMANDS)
def test_help_has_an_example_and_no_python_types(cli, name):
    code, output, _ = cli(f"{name} --help")
    assert code == 0
    assert f"orbitbf {name} {_EXAMPLES[name]}" in " ".join(output.split())
    assert not re.search(r"<(bool|str|path|int|float)>|\[default", output)


def test_every_setting_is_listed_with_its_help_and_in_its_group():
    sections = (ROOT / "docs/settings.md").read_text().split("\n## ")[1:]
    rows = dict(section.split("\n", 1) for section in sections)
    assert list(rows) == list(dict.fromkeys(setting_headings().values()))
    for name, heading in setting_headings().items():
        row = re.search(rf"(?m)^\| `--{name.replace('_', '-')}` \|.*", rows[heading])
        assert row, f"{name} belongs under {heading}"
        assert Scenario.model_fields[name].description in row[0]


def test_help_begins_with_the_basics_and_has_the_groups_of_the_manual(cli):
    output = cli("run --help")[1]
    groups = list(dict.fromkeys(setting_headings().values()))
    assert re.findall(r"[╭┌]─ (.*?) ─", output) == ["Arguments", "Options", *groups, "The figure"]
    basics = output.partition(groups[0])[2].partition(groups[1])[0]
    assert re.findall(r"--[a-z-]+", basics)[:2] == ["--sats", "--users"]
    assert {"--scheme", "--power-dbm", "--interference", "--backend"} <= set(
        basics.replace(",", " ").split()
    )


def test_the_api_reference_has_every_public_name():
    listed = re.findall(r"(?m)^::: (\w+\.\w+)$", (ROOT / "docs/python.md").read_text())
    public = {f"{p.__name__}.{name}" for p in (orbitbf, orbitbf_cluster) for name in p.__all__}
    assert set(listed) == public - {"orbitbf.__version__"}


def test_the_readme_lists_every_page_in_the_order_of_the_site():
    table = PAGES[0].read_text().partition("## Manual")[2]
    _, *navigation = re.findall(r"[\w-]+\.md", (ROOT / "mkdocs.yml").read_text())
    assert re.findall(r"[\w-]+\.md", table) == navigation
    assert sorted(navigation) == sorted(page.name for page in PAGES[1:])


def test_the_citations_name_this_version():
    assert f"\nversion: {orbitbf.__version__}\n" in (ROOT / "CITATION.cff").read_text()
    assert f"version {orbitbf.__version__}}}" in (ROOT / "docs/citing.md").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / (target or page.name)
        assert path.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
