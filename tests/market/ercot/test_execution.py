"""When a dispatch runs, over which intervals, and when it stops short (FR5 to FR7)."""

import time
from concurrent.futures import Future
from datetime import timedelta
from threading import Timer

import pytest
from django.core.exceptions import ValidationError
from pytest import approx

import solver
from market.models import Plan, Posting, Run, RunRequest
from market.operations.adjustments import set_load_offset
from market.operations.ercot.services import set_non_spin
from market.operations.horizons import Horizon, Occasion
from market.operations.outages import enter_outage
from market.operations.postings import latest_posting
from market.operations.settings import change_settings
from market.operations.triggers import abort_dispatch, request_run
from market.operations.worker import Worker, WorkerError
from tests.markets import START


def execution(market, **wanted):
    change_settings(market.account("operator"), market.workspace, "execution", reason="Test", **wanted)


def minutes_of(runs):
    return [(run.start - START) // timedelta(minutes=1) for run in runs]


@pytest.mark.parametrize(
    ("settings", "minute", "intervals"),
    [
        ({}, 0, [5] * 11),
        ({"study_minutes": 65}, 0, [5] * 13),
        # Out of turn, the second interval gets back onto the clock.
        ({"study_minutes": 20}, 2, [5, 3, 5, 5]),
        ({"interval_scheme": 2, "study_minutes": 60}, 0, [5, 5, 5, 15, 15, 15]),
        ({"interval_scheme": 2}, 5, [5, 5, 15, 15, 15]),
        ({"interval_scheme": 2, "study_minutes": 65}, 10, [5, 15, 15, 15, 15]),
        ({"interval_scheme": 2}, 12, [5, 3, 5, 5, 15, 15]),
    ],
)
def test_both_interval_schemes(market, settings, minute, intervals):
    market.workspace.settings = settings
    assert (
        Horizon(market.workspace, Occasion("rtd", "schedule", START + timedelta(minutes=minute))).minutes == intervals
    )


def test_in_open_loop_a_single_interval_binds_and_the_look_ahead_does_not(changed_market):
    # Load will rise by 50 MW in five minutes, but gas by only 25, so looking ahead it rises early and coal gives way.
    def rising(grid):
        grid.update(intervals=[10, 0.01, 4.99, 0.01], settings={"open_loop": True}, reserves=[])
        grid["buses"][1]["load_mw"] = [300, 300, 325, 350]
        del grid["resources"][2]

    market = changed_market(rising)
    market.advance(5)
    binding, advisory = market.runs("rtd")[-2:]
    assert [(run.label, run.start) for run in (binding, advisory)] == [
        (label, market.workspace.reached) for label in ("SCED", "Advisory RTD")
    ]
    assert market.last_saved().result.basepoint_mw.iloc[0].to_dict() == approx({"coal": 175, "gas": 125}, abs=0.1)
    assert market.posted() == approx({"coal": 200, "gas": 100}, abs=0.1)
    assert (binding.zone_lmp["EAST"], latest_posting(market.workspace).run, Posting.objects.count()) == (70, binding, 2)


def test_triggers_during_a_run_cause_one_more(market, operator, monkeypatch):
    solve = market.worker.submit

    def triggered_meanwhile(*job):
        for _ in range(3 * (len(market.runs("rtd")) == 1)):
            request_run(operator, market.workspace, "rtd")
        return solve(*job)

    monkeypatch.setattr(market.worker, "submit", triggered_meanwhile)
    request_run(operator, market.workspace, "rtd")
    market.advance(2)
    assert minutes_of(market.runs("rtd")) == [0, 0, 1]


@pytest.mark.parametrize(("is_on", "minutes"), [(True, [0, 1]), (False, [0])])
def test_a_trip_triggers_a_dispatch_unless_that_is_switched_off(changed_market, is_on, minutes):
    market = changed_market(lambda grid: grid.update(settings={"external_triggers": is_on}))
    market.advance(1)
    enter_outage(operator := market.account("operator"), market.unit("turbine"), reason="Trip")
    market.advance()
    assert minutes_of(market.runs("rtd")) == minutes
    request_run(operator, market.workspace, "rtd")
    market.advance()
    assert minutes_of(market.runs("rtd")) == [*minutes, 1]


def test_low_regulation_triggers_one_dispatch_but_non_spin_waits(market, operator):
    # Sent 8 MW too many over five minutes, units are on average 7.3 over in the last, leaving 2.7 of coal's 10.
    execution(market, regulation_trigger_mw=3.5)
    set_load_offset(operator, market.workspace, mw=8)
    market.advance(1)
    set_non_spin(operator, market.workspace, deployed=True)
    market.advance(6)
    assert [(minute, run.reason) for run in market.runs("rtd") for minute in minutes_of([run])] == [
        (0, ""),
        (0, "Load offset of +8 MW"),
        (5, "Regulation left is below 3.5 MW"),
    ]


def test_an_aborted_dispatch_publishes_nothing_and_the_look_ahead_stands(market, operator, monkeypatch):
    with pytest.raises(ValidationError, match="No dispatch is being solved"):
        abort_dispatch(operator, market.workspace)

    def never_answers(*_):
        abort_dispatch(operator, market.workspace)
        return Future()

    market.advance(4)
    with monkeypatch.context() as patch:
        patch.setattr(market.worker, "submit", never_answers)
        market.advance(1)
    posting = latest_posting(market.workspace)
    assert (posting.run.status, posting.source_interval, market.standing_alarms()) == (
        "aborted",
        1,
        ["RTD was aborted"],
    )
    market.advance(5)
    assert (market.runs("rtd")[-1].status, market.standing_alarms()) == ("ok", [])


def test_aborting_ends_the_solver_process_and_the_next_job_gets_a_new_one():
    worker = Worker()
    try:
        worker.submit(60, divmod, 1, 1).result()
        job = worker.submit(600, time.sleep, 600)
        (timer := Timer(0.2, worker.abort, [job])).start()
        with pytest.raises(WorkerError):
            job.result()
        timer.join()
        assert worker.submit(60, divmod, 7, 2).result() == (3, 1)
    finally:
        worker.close()


def test_when_hdls_sum_to_ldls_the_dispatch_is_aborted_and_tried_again(market, operator):
    market.advance(1)
    execution(market, retry_minutes=2)
    Plan.objects.bulk_create(
        Plan(workspace=market.workspace, unit=market.unit(c), status="ONTEST") for c in ("coal", "gas")
    )
    market.advance(6)
    Plan.objects.all().delete()
    market.advance(2)
    runs = market.runs("rtd")
    assert list(zip(minutes_of(runs), (run.status for run in runs), strict=True)) == [
        (0, "ok"),
        (5, "aborted"),
        (7, "aborted"),
        (9, "ok"),
    ]
    assert "HDLs add up to the LDLs" in runs[1].error
    assert not (RunRequest.objects.exists() or Run.objects.filter(status="failed"))


def test_a_stored_dispatch_replays_to_the_same_result(market):
    replayed = solver.replay(market.last_saved())
    assert (replayed.differences, replayed.result.lmp.iloc[0].to_dict()) == ([], {"E": 70, "W": 20})
