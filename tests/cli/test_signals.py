import json
import os
import signal
import threading
from importlib import import_module
from pathlib import Path

import pytest

from orbitbf.solvers import reference
from processes import command, eventually, running, wait_for
from samples import solve

ENDLESS = "run --sats 2 --subbands 1 --tol 0 --max-iterations 100000"


@pytest.mark.parametrize(("moment", "number"), [("run", signal.SIGINT), ("start", signal.SIGTERM)])
def test_a_signal_ends_the_command_with_no_traceback_and_no_process_left(moment, number):
    with command(ENDLESS, start_new_session=True) as run:
        if moment == "run":
            wait_for(run, "Iteration 1")
        assert eventually(lambda: len(run.children()) > 1)
        family = run.children(recursive=True)
        (os.killpg if number == signal.SIGINT else os.kill)(run.pid, number)
        output, errors = run.communicate(timeout=30)
    assert (run.returncode, output) == (128 + number, "")
    assert "Traceback" not in errors
    assert eventually(lambda: not running(family))


def test_the_convex_solver_does_not_keep_a_ctrl_c_for_itself(monkeypatch):
    entry = {"ecos": "solve", "clarabel": "DefaultSolver"}[reference.NAME]
    solver = import_module(reference.NAME)

    def interrupted(*problem, **options):
        monkeypatch.undo()
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        return getattr(solver, entry)(*problem, **options)

    monkeypatch.setattr(solver, entry, interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            solve("central", sats=32, solver="cvxpy")
    finally:
        signal.signal(signal.SIGINT, before)


def test_sigkill_leaves_no_ray_and_does_not_disturb_a_second_run():
    with command(ENDLESS) as first, command("run --sats 2 --subbands 1 --json") as second:
        wait_for(first, "Iteration 1")
        family = first.children(recursive=True)
        home = next(p.environ()["HOME"] for p in family if p.name() == "raylet")
        first.kill()
        output, errors = second.communicate(timeout=120)
    assert eventually(lambda: not running(family))
    assert not Path(home).exists()
    assert json.loads(output)["sum_rate_bps"] == pytest.approx(solve(sats=2).sum_rate_bps)
    assert all(
        line.startswith(("Starting", "Iteration", "Scoring")) for line in errors.splitlines()
    )
