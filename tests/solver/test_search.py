"""The mixed-integer search on covering problems small enough to enumerate."""

from itertools import product

import numpy as np
import pytest
from scipy import sparse

from solver.backends import progress
from solver.backends.program import Program
from solver.backends.search import search

COUNT = 12
CHOICES = np.array(list(product((0, 1), repeat=COUNT)))


def covering(seed):
    """A program, and its least cost."""
    random = np.random.default_rng(seed)
    cost, sizes = random.uniform(10, 30, COUNT), random.uniform(1, 9, (3, COUNT))
    needed = sizes.sum(axis=1) / 2
    bounds = np.zeros(COUNT), np.ones(COUNT)
    rows = sparse.csr_array(-sizes), np.full(3, -np.inf), -needed
    program = Program(cost, np.zeros(COUNT), *bounds, *rows, integers=np.arange(COUNT))
    return program, (CHOICES @ cost)[(CHOICES @ sizes.T >= needed).all(axis=1)].min()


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
