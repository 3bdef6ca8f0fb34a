from dataclasses import replace

import pytest

from orbitbf.studies.paper.deviations import compared
from orbitbf.studies.paper.figures import FIGURES, Reproduction, solve_batch

TOLERANCES = {"WMMSE-S3": 0.03} | dict.fromkeys(("Central", "Ring", "Star", "MRT", "MRT-S3"), 0.15)


def points(figure, drops):
    study = Reproduction([figure], drops)
    for runs in study.batches:
        study.add(solve_batch(runs))
    return compared(study.values)


def test_figure_6_is_the_papers_exactly():
    ours = points(replace(FIGURES[6], xs=(4, 8, 16)), 1)
    assert len(ours) == 15
    assert [point.median for point in ours] == [point.paper for point in ours]


def test_in_figure_5_the_ring_grows_and_the_star_does_not():
    ours = points(FIGURES[5], 5)
    ring, star = ([p.median for p in ours if p.curve == name] for name in ("Ring", "Star"))
    assert ring == sorted(ring)
    assert ring[-1] > 3 * ring[0]
    assert max(star) == star[0] < ring[0]


@pytest.mark.parametrize(("number", "xs"), [(9, (40, 50)), (10, (64,))])
def test_figures_9_and_10_lie_near_the_papers(number, xs):
    lines = [line for line in FIGURES[number].lines if line.name in TOLERANCES]
    ours = points(replace(FIGURES[number], xs=xs, lines=lines), 40)
    assert len(ours) == 6 * len(xs)
    assert [p for p in ours if abs(p.deviation) > TOLERANCES[p.curve]] == []
