"""The mixed-integer search, on problems small enough to enumerate."""

from itertools import product

import numpy as np
import pytest
from scipy import sparse

import solver
from solver.backends import progress
from solver.backends.dive import dive
from solver.backends.highs import Highs
from solver.backends.program import Program
from solver.backends.search import search
from solver.rules import single
from tests.cases import case, unit

COUNT = 12
CHOICES = np.array(list(product((0, 1), repeat=COUNT)))
# Half an hour of 150 MW. The relaxation takes half of the block, which serves 50 MW at its own price.
HALF_A_BLOCK = case(
    150,
    unit("base", 100, 5),
    unit("block", 100, 20, min_mw=100, online=False, start_minutes=0, ramp_envelope={}),
    unit("dear", 100, 40),
    intervals=[30],
)
RELAXED_DOLLARS, LEAST_DOLLARS = (100 * 5 + 50 * 20) / 2, (50 * 5 + 100 * 20) / 2


def covering(seed):
    """A program, and its least cost."""
    random = np.random.default_rng(seed)
    cost, sizes = random.uniform(10, 30, COUNT), random.uniform(1, 9, (3, COUNT))
    needed = sizes.sum(axis=1) / 2
    bounds = np.zeros(COUNT), np.ones(COUNT)
    rows = sparse.csr_array(-sizes), np.full(3, -np.inf), -needed
    program = Program(cost, np.zeros(COUNT), *bounds, *rows, integers=np.arange(COUNT))
    return program, (CHOICES @ cost)[(needed <= CHOICES @ sizes.T).all(axis=1)].min()


@pytest.mark.parametrize("seed", range(4))
def test_progress_runs_from_the_relaxation_to_the_answer_and_never_overstates_the_bound(seed, monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0.0)
    (program, least), heard = covering(seed), []
    found = search(program, lambda *_: False, 1e-9, 10.0, lambda *state: heard.append(state))
    objectives, bounds = np.array(heard).T
    assert objectives[0] == np.inf
    assert bounds[0] < least - 1e-3
    assert objectives.tolist() == sorted(objectives, reverse=True)
    assert bounds.max() <= least + 1e-6
    assert [found.objective, *heard[-1]] == pytest.approx([least] * 3)


def test_progress_is_held_back_but_for_the_first_and_the_last(monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 60.0)
    heard = []
    search(covering(0)[0], lambda *_: False, 1e-9, 10.0, lambda *state: heard.append(state))
    assert len(heard) == 2


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("deadline", [0.0, np.inf])
def test_a_dive_gives_a_whole_solution_even_when_late_and_leaves_the_program_as_it_was(seed, deadline):
    program, least = covering(seed)
    relaxation = Highs(program, 10.0)
    found = dive(relaxation, relaxation.solve(), lambda _: False, deadline)
    assert found.x == pytest.approx(found.x.round())
    assert (program.matrix @ found.x <= program.row_upper + 1e-6).all()
    assert found.objective >= least - 1e-6
    assert not program.lower.any()


def test_a_dive_that_leaves_no_solution_does_not_end_the_search():
    # Each is worth 1, but two do not fit.
    rows = sparse.csr_array([[2.0, 2.0]]), np.array([-np.inf]), np.array([3.0])
    program = Program(-np.ones(2), np.zeros(2), np.zeros(2), np.ones(2), *rows, integers=np.arange(2))
    relaxation = Highs(program, 10.0)
    assert dive(relaxation, relaxation.solve(), lambda _: False, 0.0) is None
    assert search(program, lambda *_: False, 0.0, 10.0, dives=True).objective == pytest.approx(-1)


def test_a_market_reports_its_search_in_dollars():
    heard = []
    single.commit(HALF_A_BLOCK, lambda *state: heard.append(state))
    assert heard[0] == (np.inf, pytest.approx(RELAXED_DOLLARS))
    assert heard[-1] == pytest.approx((LEAST_DOLLARS, LEAST_DOLLARS))


@pytest.mark.parametrize(("run", "more", "name"), [("rtc", {}, "rtc"), ("scuc", {"day_ahead": {}}, "1A")])
def test_a_commitment_reports_its_gap_as_it_closes(run, more, name, monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0.0)
    heard = []
    solver.solve(HALF_A_BLOCK.replace(**more), run, on_progress=lambda *state: heard.append(state))
    gaps = [gap for _, gap in heard if gap is not None]
    assert heard[0] == (name, None)
    assert gaps[0] > 0.01
    assert gaps == sorted(gaps, reverse=True)
    assert gaps[-1] == pytest.approx(0)


def test_at_the_time_limit_the_best_solution_stands_with_its_gap():
    result = solver.solve(HALF_A_BLOCK.replace(settings={"time_limit_seconds": 1e-6}), "scuc")
    assert (result.verified, result.cost) == (True, LEAST_DOLLARS)
    assert result.gap == pytest.approx(1 - RELAXED_DOLLARS / LEAST_DOLLARS)
