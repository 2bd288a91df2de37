"""What only a day-ahead search is held to: limits on stops, local reliability rules, and block transactions."""

import cvxpy as cp
import numpy as np
from scipy import sparse

from solver.case import Case
from solver.case.day_ahead import DayAheadInputs
from solver.model.commitment import Commitment, pinned_states
from solver.model.fleet import MINUTE_TOLERANCE, Fleet
from solver.model.interchange import Transactions
from solver.model.problem import Problem
from solver.model.statement import Statement, pick, scaled


def day_ahead_states(case: Case, fleet: Fleet) -> np.ndarray:
    """0 or 1 where a day-ahead commitment has no choice, NaN where it has."""
    if not case.settings.carry_run_times:
        fleet = fleet.changed(minutes_in_state=np.full(fleet.minutes_in_state.shape, np.inf))
    return pinned_states(fleet, case.day_ahead.notice_minutes if case.day_ahead else 0.0)


def block_minutes(problem: Problem) -> np.ndarray:
    """By transaction; 0 for one that can be divided."""
    given = problem.day_ahead.block_minutes if problem.day_ahead else {}
    return np.array([given.get(transaction.id, 0.0) for transaction in problem.case.transactions])


def state_day_ahead(
    statement: Statement,
    problem: Problem,
    commitment: Commitment,
    pinned: np.ndarray,
    transaction_mw: cp.Variable | None,
) -> None:
    inputs = problem.day_ahead
    assert inputs is not None
    _state_stop_limits(statement, inputs, problem.fleet, commitment, pinned)
    if inputs.local_rules and len(commitment.free):
        _state_local_rules(statement, problem.case, inputs, problem.fleet, commitment)
    if transaction_mw is not None:
        _state_block_transactions(
            statement, block_minutes(problem), problem.fleet, problem.transactions, transaction_mw
        )


def _state_stop_limits(
    statement: Statement, inputs: DayAheadInputs, fleet: Fleet, commitment: Commitment, pinned: np.ndarray
) -> None:
    """A stop that the run is given, as by an outage, does not count. So changing nothing always meets the limit."""
    units = np.array([unit for unit in commitment.free if fleet.ids[unit] in inputs.most_stops], dtype=int)
    if not len(units):
        return
    count, online = fleet.shape[1], pick(units, fleet.shape[0]) @ commitment.online
    before = online @ sparse.eye_array(count, k=1) + np.eye(1, count) * fleet.was_online[units]
    stop = statement.variable(0.0, np.ones((len(units), count)))
    statement.require(before - online <= stop)
    counts = np.isnan(pinned[units]) & (np.arange(count) < (inputs.market_intervals or count))
    most = np.array([inputs.most_stops[fleet.ids[unit]] for unit in units])
    statement.require(cp.sum(scaled(counts, stop), axis=1) <= most)


def local_rule_weights(case: Case, inputs: DayAheadInputs, fleet: Fleet) -> tuple[np.ndarray, np.ndarray]:
    """What each resource counts for when online, as [rule, resource, interval], and what each rule needs."""
    is_member = np.array([[name in rule.resources for name in fleet.ids] for rule in inputs.local_rules])
    by_units = np.array([rule.units is not None for rule in inputs.local_rules])[:, None, None]
    needed = case.per_interval(rule.mw if rule.units is None else rule.units for rule in inputs.local_rules)
    return is_member[:, :, None] * np.where(by_units, fleet.max_mw > 0, fleet.max_mw), needed


def _state_local_rules(
    statement: Statement, case: Case, inputs: DayAheadInputs, fleet: Fleet, commitment: Commitment
) -> None:
    """They give way at the transmission penalty. A unit that is lacking counts as the largest of its rule."""
    weights, needed = local_rule_weights(case, inputs, fleet)
    size_mw = [
        fleet.max_mw[w.any(axis=1)].max(initial=1.0) if r.units is not None else 1.0
        for r, w in zip(inputs.local_rules, weights, strict=True)
    ]
    short = statement.variable(0.0, needed)
    statement.pay(case.settings.transmission_curve[-1][1] * np.array(size_mw)[:, None], short)
    held = cp.vstack([cp.sum(scaled(each, commitment.online), axis=0) for each in weights])
    statement.require(held + short >= needed)


def _state_block_transactions(
    statement: Statement, minutes: np.ndarray, fleet: Fleet, transactions: Transactions, mw: cp.Variable
) -> None:
    """One that has `minutes` is taken in full or not at all, and once started for that long."""
    open_mw = transactions.bid_mw * transactions.is_open
    rows = np.flatnonzero((minutes > 0) & open_mw.any(axis=1))
    if not len(rows):
        return
    count, elapsed = fleet.shape[1], fleet.begins_minutes - fleet.begins_minutes[:, None]
    # [transaction, start, interval]
    covers = (elapsed >= 0) & (elapsed < minutes[rows, None, None] - MINUTE_TOLERANCE)
    has_time = fleet.ends_minutes[-1] - fleet.begins_minutes >= minutes[rows, None] - MINUTE_TOLERANCE
    runs = statement.variable(0.0, open_mw[rows] > 0, integer=True)
    start = statement.variable(0.0, has_time)
    statement.require(pick(rows, len(open_mw)) @ mw == scaled(open_mw[rows], runs))
    statement.require(runs - runs @ sparse.eye_array(count, k=1) <= start)
    statement.require(cp.vstack([start[row] @ each.astype(float) for row, each in enumerate(covers)]) <= runs)
