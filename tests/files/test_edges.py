import numpy as np
import pytest

from orbitbf import InputError
from orbitbf.files.edges import read_graph
from samples import SAVED_AS

NAMES = ["STARLINK-1 [DTC]", "b", "twin", "twin"]
CLEAN = "0,1\n1,2\n"
FORMS = {
    "spaces": "0 1\n1   2\n",
    "semicolons and a header": "From;To\n0;1\n1;2\n",
    "title and comments": "Links of 2026\n# a line\n0\t1 # short\n2\t1\n",
    "names": "starlink-1 [dtc],B\nb,2\n",
    "repeats": CLEAN + "1,0\n",
} | {name: save(CLEAN) for name, save in SAVED_AS.items()}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_graph(write, form):
    graph = read_graph(write(FORMS[form]), NAMES)
    assert np.argwhere(graph).tolist() == [[0, 1], [1, 0], [1, 2], [2, 1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1\n1,4\n", "line 2: there is no satellite '4'; they are numbered from 0 to 3"),
        ("0,1\n2,2\n", "to itself"),
        ("0,1\n1,2,3\n", "must name two satellites"),
        ("0,1,900 km\n1,2,800 km\n", "line 1: a link must name two satellites"),
        ("#REF!,1\n1,2\n", "line 1: there is no satellite '#REF!'"),
        ("b,twin\n", "2 satellites are named 'twin'"),
        ("# nothing\n", "holds no link"),
    ],
)
def test_a_bad_link_is_named(write, text, message):
    with pytest.raises(InputError, match=message):
        read_graph(write(text), NAMES)
