"""A model's forecast in the market. `seasoned_market` has the arithmetic: a model expects 300 MW, and 360 come."""

from concurrent.futures import Future
from datetime import date, timedelta

import pandas as pd
import pytest
from django.core.exceptions import ValidationError
from django.db import connection
from pytest import approx

from market.models import ForecastJob, LoadForecast, LoadModel, Reading, Run, Workspace
from market.operations.day_ahead.outlook import assess
from market.operations.forecasts.desk import ForecastDesk
from market.operations.forecasts.findings import Findings
from market.operations.forecasts.jobs import request_back_test, request_training, stop_job
from market.operations.forecasts.published import zonal_mw
from market.operations.forecasts.publishing import publish, return_to_supplied
from market.operations.horizons import Occasion
from market.operations.snapshot import snapshot
from market.operations.systems import series_of
from market.operations.worker import WorkerError
from tests.loads import hours_from, published, seasoned_market, trained, upload, warm_days_c
from tests.markets import START
from tests.sessions import forked


@pytest.fixture
def seasoned(db, quiet_plant, tmp_path):
    return seasoned_market(tmp_path)


@pytest.fixture
def held(monkeypatch):
    """The steps given to the study process, each of which waits to be released."""
    steps = []

    class Held:
        def submit(self, timeout_seconds, function, *arguments):
            assert not connection.savepoint_ids
            steps.append((answer := Future(), lambda: answer.set_result(function(*arguments))))
            return answer

    monkeypatch.setattr("market.operations.studies.worker", Held)
    return steps


def expected_mw(market):
    """In the last hour of an SRE, and on each day of the outlook."""
    workspace, series = market.workspace, series_of(market.workspace)
    case = snapshot(workspace, series, Occasion(Run.Kind.SCUC, Run.Trigger.REQUEST, workspace.reached))
    return [sum(bus.load_mw[-1] for bus in case.buses), *(day.assessment.peak_mw for day in assess(workspace, series))]


def moved_on(market, hours):
    Workspace.objects.filter(pk=market.workspace.pk).update(reached=START + timedelta(hours=hours))
    market.workspace.refresh_from_db()
    ForecastDesk(market.workspace, series_of(market.workspace)).serve()
    return LoadForecast.objects.in_force(market.workspace)


def test_runs_and_the_outlook_use_a_forecast_only_while_it_is_published(seasoned):
    model, staff = trained(seasoned), seasoned.account("staff")
    assert expected_mw(seasoned) == approx([360] * 8)
    publish(staff, model)
    assert expected_mw(seasoned) == approx([300] * 8)
    return_to_supplied(staff, seasoned.workspace)
    assert expected_mw(seasoned) == approx([360] * 8)
    with pytest.raises(ValidationError, match="already in use"):
        return_to_supplied(staff, seasoned.workspace)


def test_it_is_renewed_once_as_bids_close_from_the_load_since(seasoned):
    published(seasoned)
    first = LoadForecast.objects.get()
    # The market opened at 14:00, so 05:00 is 15 hours on.
    assert moved_on(seasoned, 14.9) == first
    renewed = moved_on(seasoned, 15)
    assert (renewed.issued_at, renewed.issued_by) == (START + timedelta(hours=15), "")
    assert moved_on(seasoned, 38.9) == renewed
    east_mw = zonal_mw(renewed)["EAST"]
    # Thirteen hours at 260 MW have been seen. It runs from 05:00 on 2 July to the end of the 10th.
    assert (east_mw.iloc[0] > 230, len(east_mw)) == (True, 19 + 8 * 24)


def test_a_renewal_that_fails_returns_to_the_supplied_forecast_with_an_alarm(seasoned):
    published(seasoned)
    LoadModel.objects.update(fit=b"")
    assert moved_on(seasoned, 15) is None
    assert "The load forecast could not be renewed" in seasoned.standing_alarms()


def test_a_fork_takes_the_forecast_that_its_run_had(seasoned):
    before = seasoned.runs("rtd")[-1]
    published(seasoned)
    after = seasoned.runs("rtd")[-1]
    return_to_supplied(seasoned.account("staff"), seasoned.workspace)
    assert expected_mw(forked(seasoned, before)) == approx([360] * 8)
    session = forked(seasoned, after)
    assert expected_mw(session) == approx([300] * 8)
    assert moved_on(session, 15).model.workspace == session.workspace


def test_uploaded_history_serves_a_system_without_any_and_its_future_is_dropped(market):
    with pytest.raises(ValidationError, match="has no load before"):
        trained(market)
    hours = hours_from("2026-06-10T18:00", 30)
    east_mw = pd.Series(220.0, hours).where(hours < START, 999)
    with pytest.raises(ValidationError, match=r"old\.csv: has no load for zone 'WEST'"):
        trained(market, history=upload("old.csv", "time_utc", EAST=east_mw))
    published(market, history=upload("old.csv", "time_utc", east=east_mw, west=100))
    market.advance(1)
    assert Reading.objects.latest("at").forecast_load_mw == approx(320)
    # The meter shows 300 MW, and real time is corrected to it.
    assert sum(bus.load_mw[0] for bus in market.last_saved().case.buses) == approx(300, abs=0.1)


def test_newer_weather_is_taken_at_publishing_and_kept_by_renewals(seasoned):
    temp_c, staff = warm_days_c(hours_from("2026-06-10T18:00", 25), seed=1), seasoned.account("staff")
    model = published(seasoned, weather=upload("past.csv", "time_utc", temp_c=temp_c[:START]))
    assert LoadForecast.objects.get().weather_until < START + timedelta(hours=5)
    with pytest.raises(ValidationError, match=r"new\.csv: station: the model was not trained on 'Moon'"):
        publish(staff, model, weather=upload("new.csv", "time_utc", temp_c=temp_c, station="Moon"))
    publish(staff, model, weather=upload("new.csv", "time_utc", temp_c=temp_c[START:]))
    assert moved_on(seasoned, 15).weather_until >= START + timedelta(days=4)


def test_the_market_runs_on_during_a_back_test_which_shows_its_progress(seasoned, held, monkeypatch):
    monkeypatch.setattr("market.forecasting.back_test.STRETCH_DAYS", 1)
    staff, days = seasoned.account("staff"), {"first_day": date(2026, 6, 29), "last_day": date(2026, 6, 30)}
    request_back_test(staff, seasoned.workspace, **days)
    seasoned.advance(5)
    assert len(seasoned.runs("rtd")) == 2
    with pytest.raises(ValidationError, match="Back-test is under way"):
        request_training(staff, seasoned.workspace)
    for share, state in ((0.5, "working"), (1.0, "done")):
        held[-1][1]()
        assert seasoned.loop.scheduler.has_answer
        seasoned.advance()
        assert ForecastJob.objects.values_list("done_share", "state").get() == (share, state)
    found = Findings.of(ForecastJob.objects.get().findings).test.by_lead_day[1]
    assert (found.hours, found.mape_pct) == (48, approx(0, abs=1e-6))


def test_a_job_can_be_stopped_or_fail_and_begins_again_after_a_restart(seasoned, held):
    staff, workspace = seasoned.account("staff"), seasoned.workspace
    request_training(staff, workspace)
    seasoned.advance()
    stop_job(staff, workspace)
    request_training(staff, workspace)
    held[0][1]()
    seasoned.advance()
    held[1][0].set_exception(WorkerError("the solver process died"))
    seasoned.advance()
    assert not LoadModel.objects.exists()
    request_training(staff, workspace)
    seasoned.advance()
    (restarted := ForecastDesk(workspace, seasoned.source.series)).serve()
    held[-1][1]()
    restarted.serve()
    assert [job.state for job in ForecastJob.objects.order_by("pk")] == ["stopped", "failed", "done"]
    assert LoadModel.objects.get().history_days == 21
