import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from orbitbf.model.links import LinkSet
from orbitbf.planning import stages as scheduling
from orbitbf.planning.candidates import Candidates
from orbitbf.protocol.stages import SchedulerView
from samples import solve

DISTANCE = np.array([[1, 2, 3, 9], [2, 3, 4, 8], [7, 7, 7, np.inf]])


def scheduled(rule, distance, chains):
    links = LinkSet.of_mask(distance < np.inf)
    view = SchedulerView(
        links, chains, np.ones(links.shape[1]), lambda _: distance[distance < np.inf]
    )
    return links.where(rule(view)).table()


def served(schedule):
    return [np.flatnonzero(row).tolist() for row in schedule]


def test_each_satellite_takes_its_nearest_users_among_those_it_sees():
    assert served(scheduled(scheduling.nearest, DISTANCE, 2)) == [[0, 1], [0, 1], [0, 1]]
    assert served(scheduled(scheduling.nearest, DISTANCE, 9))[2] == [0, 1, 2]


def test_in_s3_a_user_has_one_satellite_and_a_satellite_may_have_none():
    own = (
        Candidates(LinkSet.of_mask(np.inf > DISTANCE), DISTANCE[np.inf > DISTANCE])
        .single()
        .links.table()
    )
    assert served(scheduled(scheduling.nearest, np.where(own, DISTANCE, np.inf), 2)) == [
        [0, 1],
        [3],
        [],
    ]


@pytest.mark.parametrize("seed", range(20))
def test_cover_serves_as_many_users_as_a_maximum_matching(seed):
    random = np.random.default_rng(seed)
    distance = np.where(random.random((4, 9)) < 0.4, random.random((4, 9)), np.inf)
    schedule, visible = scheduled(scheduling.cover, distance, 2), distance < np.inf
    matching = maximum_bipartite_matching(csr_array(np.repeat(visible, 2, axis=0)))
    assert schedule.any(0).sum() == (matching >= 0).sum()
    assert (schedule.sum(1) == np.minimum(2, visible.sum(1))).all()
    assert not (schedule & ~visible).any()


def test_the_summary_names_users_with_no_satellite():
    nearest, cover = (solve("mrt", rf_chains=4, scheduler=rule) for rule in ("nearest", "cover"))
    left_out = nearest.summary["unscheduled_users"]
    assert left_out == np.flatnonzero(nearest.user_rate_bps == 0).tolist() != []
    assert cover.summary["unscheduled_users"] == []
