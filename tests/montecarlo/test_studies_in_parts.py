"""Studies of designs whose runs have several parts, and of outcomes with extra fields."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr

import explife as el


@dataclass(frozen=True, eq=False)
class WithFirst(el.Outcome):
    first: np.ndarray = None


@dataclass(frozen=True)
class Race(el.Design):
    """One unit from each population, run until either fails."""

    def sample(self, draws, reps, rng):
        lives = np.array([draw(reps) for draw in draws])
        end = lives.min(axis=0)
        return tuple(WithFirst(1 * (life == end), end, first=life) for life in lives)


STEPS, CAUSES = el.StepStress(el.TypeI(10, 2.0), at=[1.0]), el.CompetingRisks(el.TypeII(10, 6))
# Each design, with the mean failures of its first part when the two mean lives are 1 and 2.
DESIGNS = {
    "steps": (STEPS, 10 * -math.expm1(-1)),
    "causes": (CAUSES, 4),
    "race": (Race(), 2 / 3),
    "samples": ((el.TypeI(10, 1.0), el.TypeII(5, 2)), 10 * -math.expm1(-1)),
}


def cell(name):
    design, exact = DESIGNS[name]
    return {"first": el.Check(design, (1, 2), lambda one, two: one.failures, exact)}


def test_each_kind_of_parts_is_verified_resumed_and_replayed(tmp_path):
    grid, path = {"name": list(DESIGNS)}, tmp_path / "a.nc"
    el.run_study(cell, grid, reps=1, rng=1, path=path)
    result = el.run_study(cell, grid, reps=20_000, path=path, resume=True, n_jobs=2)
    xr.testing.assert_equal(result, el.run_study(cell, grid, reps=20_000, rng=1))
    assert el.study_passed(result)
    for name in DESIGNS:
        one, _ = el.replay(cell, result, {"name": name})
        assert one.failures.mean() == pytest.approx(result.estimate.sel(name=name).item())


def test_extra_fields_pass_through_given_and_replay():
    def lost():
        # A unit that outlived the other has a further exponential life, whose mean is 1.
        options = {"given": lambda one, two: two.failures == 1}
        return {
            "it": el.Check(Race(), (1, 2), lambda one, _: one.first - one.total_time, 1, **options)
        }

    result = el.run_study(lost, {}, reps=20_000, rng=1)
    assert el.study_passed(result)
    one, two = el.replay(lost, result, {})
    left = (one.first - one.total_time)[two.failures == 1]
    assert left.mean() == pytest.approx(result.estimate.item())


@pytest.mark.parametrize("name", ["steps", "causes", "samples"])
def test_expect_gives_the_exact_values_of_two_parts(name):
    def measure(one, two):
        return one.failures > two.failures

    check = el.Check(
        DESIGNS[name][0], (1, 2), measure, el.expect, given=lambda a, _: a.failures > 1
    )
    assert el.study_passed(el.run_study(lambda: {"it": check}, {}, reps=1, rng=1))


def test_a_scheme_runs_on_workers_and_a_changed_rule_is_refused_on_resume(tmp_path):
    def run(failures, **options):
        scheme = el.Scheme(
            12, times=[0.1], stop=lambda now: now.reached(0.1) or now.failures > failures
        )
        check = el.Check(scheme, 1, lambda runs: runs.failures, el.expect)
        return el.run_study(
            lambda: {"it": check}, {}, reps=20_000, rng=1, path=tmp_path / "a.nc", **options
        )

    assert el.study_passed(run(10, n_jobs=2))
    # The two rules differ only after ten failures, which no simulated run reaches.
    with pytest.raises(el.StudyError, match="design or life changed"):
        run(9, resume=True)


@pytest.mark.parametrize(("design", "life"), [(STEPS, 1), (CAUSES, 1), (el.TypeI(5, 1), (1, 2))])
def test_each_part_needs_a_life(design, life):
    with pytest.raises(ValueError, match="life must be"):
        el.Check(design, life, lambda *parts: parts[0].failures)
