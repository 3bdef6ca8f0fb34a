from types import SimpleNamespace

import numpy as np
import pytest

from orbitbf.model.objective import Receivers
from orbitbf.solvers import native
from orbitbf.solvers.nominal import NominalSums, agree


@pytest.fixture
def hub():
    random = np.random.default_rng(0)
    signals = random.normal(size=(5, 1, 3, 2)) @ [1, 1j]
    terms = random.normal(0.3, 1, size=(5, 1, 4, 3))
    receivers = Receivers(random.normal(size=(1, 3, 2)) @ [0.3, 0.3j], 1 + random.random((1, 3)))
    return receivers, signals, terms


def test_every_step_is_that_of_algorithm_3_with_all_its_duals(hub):
    receivers, signals, terms = hub
    steps = []

    def consensus(*arguments):
        steps.append(NominalSums(*native.consensus(*arguments)))
        return steps[-1].signal, steps[-1].terms

    agree(SimpleNamespace(consensus=consensus), receivers, list(map(NominalSums, signals, terms)))
    assert 5 < len(steps) < 50

    mu, nu = receivers.equaliser[0], receivers.weight[0]
    proposals = np.concatenate([signals, terms[:, 0]], axis=1)
    duals, rho, target, omega = np.zeros_like(proposals), 1.0, np.inf, nu * abs(mu) ** 2
    for step in steps:
        z, stiffness = (proposals - duals / rho).mean(0), rho * len(proposals)
        signal = (2 * nu * mu.conj() + stiffness * z[0]) / (2 * omega + stiffness)
        gamma = np.vstack([signal, np.maximum(0, z[1:].real - omega / stiffness)])
        assert np.vstack([step.signal, step.terms[0]]) == pytest.approx(gamma)
        violation = abs(gamma - proposals + duals / rho).max((1, 2)).min()
        if violation <= target:
            duals += rho * (gamma - proposals)
        else:
            rho *= 10
        target = 0.9 * violation


def test_the_limit_is_the_clipped_mean(hub):
    receivers, signals, terms = hub
    gamma = agree(native, receivers, list(map(NominalSums, signals, terms)))
    assert gamma.signal == pytest.approx(signals.mean(0), abs=1e-4)
    assert gamma.terms == pytest.approx(terms.mean(0).clip(0), abs=1e-4)
