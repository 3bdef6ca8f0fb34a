import pytest

import orbitbf
from orbitbf.api import execute
from orbitbf.planning.jobs import prepare
from orbitbf_cluster.backend import open_backend


@pytest.fixture(scope="module")
def fleet():
    """One embedded Ray and one set of actors for a whole file, since they are slow to start."""
    with open_backend(orbitbf.Scenario()) as backend, backend.fleet() as fleet:
        yield fleet


@pytest.fixture
def on_actors(fleet):
    return lambda scenario, observe=None: execute(prepare(scenario), fleet, observe).result
