"""`native` against CVXPY on each kind of step. The objectives are written out here."""

from unittest.mock import patch

import numpy as np
import pytest

from orbitbf.model.objective import Objective, Receivers
from orbitbf.model.starts import mrt
from orbitbf.model.sums import Sums
from orbitbf.planning.prepare import prepare
from orbitbf.solvers import multipliers, native, reference
from orbitbf.solvers.nominal import NominalSums
from samples import scenario, solve


@pytest.fixture(params=[(0, 20), (1, 50), (2, 50), (3, 70)], ids=str)
def start(request):
    seed, power_dbm = request.param
    job = prepare(scenario(seed=seed, power_dbm=power_dbm, sats=3, users=7, rf_chains=4))
    views = job.downlink.views_for_design(all_users=True).alone
    beams = [mrt(view.own_response, view.strength)[None] for view in views]
    weights = Objective(np.linspace(0.5, 2, 7))
    return views, beams, weights.receivers(Sums.total(views, beams).reception())


def cost(receivers, reception):
    """Σ ν Υ without its constant, which would hide a difference."""
    mu, nu, signal = receivers.equaliser, receivers.weight, reception.signal
    received = abs(signal) ** 2 + reception.interference
    return (nu * (abs(mu) ** 2 * received - 2 * (mu * signal).real)).sum()


def assert_same_minimum(objective):
    ours, theirs = objective(native), objective(reference)
    assert ours == pytest.approx(theirs, rel=1e-5)


@pytest.mark.parametrize("exact", [False, True])
def test_local_step(start, exact):
    views, beams, receivers = start
    view, rest = views[0], Sums.total(views[1:], beams[1:])
    signal = rest.reception().signal
    others = (rest.mean if exact else signal)[:, view.served]
    sums = rest if exact else NominalSums(signal, np.zeros((1, 1, 7)))

    def objective(solver):
        best = solver.local(view, receivers, others)
        assert np.linalg.norm(best) <= 1 + 1e-12
        return cost(receivers, sums.swap(view, None, best).reception())

    assert_same_minimum(objective)


def test_joint_step(start):
    views, beams, receivers = start
    assert_same_minimum(
        lambda solver: cost(
            receivers, Sums.total(views, solver.joint(views, receivers, beams)).reception()
        )
    )


def test_newtons_method_on_the_multipliers_solves_the_joint_step_by_itself(start):
    views, beams, receivers = start
    ours, theirs = (
        cost(receivers, Sums.total(views, best).reception())
        for best in (
            multipliers.improved(views, receivers, beams, [0]),
            reference.joint(views, receivers, beams),
        )
    )
    assert ours == pytest.approx(theirs, rel=1e-5)


def test_it_takes_over_from_slow_sweeps_without_changing_the_answer(monkeypatch):
    settings = {"sats": 24, "power_dbm": 70, "max_iterations": 3}
    with patch.object(multipliers, "improved", wraps=multipliers.improved) as improved:
        ours = solve("central", **settings)
    monkeypatch.setattr(multipliers, "is_affordable", lambda _: False)
    assert improved.called
    assert ours.sum_rate_bps == pytest.approx(solve("central", **settings).sum_rate_bps, rel=1e-4)


def test_cvxpy_builds_each_problem_once(start):
    views, beams, receivers = start
    with patch.object(reference, "solve", wraps=reference.solve) as solved:
        for view, own in zip(views, beams, strict=True):
            reference.local(view, receivers, np.zeros(own.shape[:2], complex))
    (problem,) = {call.args[0] for call in solved.call_args_list}
    assert problem.is_dpp()


@pytest.mark.parametrize("rho", [1.0, 100.0])
def test_pdd_inner_problem(start, rho):
    views, beams, receivers = start
    parts = [NominalSums.part(v, b, compact=False) for v, b in zip(views, beams, strict=True)]
    signals, terms = np.array([p.signal for p in parts]), np.array([p.terms for p in parts])

    def objective(solver):
        stiffness = np.full(1, rho * len(parts))
        gamma = NominalSums(*solver.consensus(receivers, signals.mean(0), terms.mean(0), stiffness))
        gap = (abs(gamma.signal - signals) ** 2).sum() + ((gamma.terms - terms) ** 2).sum()
        assert gamma.terms.min() >= 0
        return receivers.weight.sum() + cost(receivers, gamma.reception()) + rho / 2 * gap

    assert_same_minimum(objective)


@pytest.mark.parametrize("label", ["central", "ring", "star", "star:exact", "wmmse-s3"])
def test_whole_runs(label):
    small = {"sats": 2, "users": 4, "rf_chains": 3, "tol": 0, "max_iterations": 2}
    ours, theirs = (solve(label, solver=name, **small) for name in ("native", "cvxpy"))
    assert ours.sum_rate_bps == pytest.approx(theirs.sum_rate_bps, rel=1e-3)


def test_nothing_to_gain_gives_silence(start):
    views, beams, receivers = start
    deaf = Receivers(0 * receivers.equaliser, receivers.weight)
    assert not native.local(views[0], deaf, np.zeros(beams[0].shape[:2], complex)).any()
