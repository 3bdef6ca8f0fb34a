import pytest

from orbitbf.results import accounting
from orbitbf.results.accounting import busy_s, spans
from orbitbf.runtime.records import Call, Wait, Work


def step(role, start, end, cpu):
    return Call(Work(role, "Improve", start, end, cpu, ()))


RING = Work(
    "coordinator",
    "iterate",
    0,
    10,
    0.5,
    (Wait(0, 4, 0, (step(0, 1, 3, 2),)), Wait(5, 10, 0, (step(1, 6, 9, 3),))),
)
STAR = Work(
    "coordinator", "iterate", 0, 10, 4, (Wait(0, 6, 0, (step(0, 1, 4, 2), step(1, 1, 5, 3))),)
)


def test_the_critical_path_adds_a_rings_steps_and_takes_a_stars_slowest():
    assert accounting.critical_path_s([RING]) == 2 + 3 + 0.5
    assert accounting.critical_path_s([STAR, STAR]) == 2 * (3 + 4)


def test_a_step_on_several_cores_counts_its_wall_time():
    assert accounting.critical_path_s([Work("central", "iterate", 0, 3, 5.5, ())]) == 3


def test_busy_time_counts_overlapping_steps_once():
    assert busy_s([STAR]) == 4 + 4


def test_a_step_on_a_machine_with_another_clock_is_moved_into_its_wait():
    skewed = Work("coordinator", "iterate", 0, 5, 0, (Wait(0, 5, 0, (step(0, 901, 903, 2),)),))
    (span,) = (span for span in spans(skewed) if span.role == 0)
    assert (span.start_s, span.end_s) == pytest.approx((3, 5))
