"""Each kind of fault, by what it does to the plant and what the trainee can see of it."""

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from pytest import approx

from console.scene import Scene
from console.viewer import Viewer
from market.models import AuditEntry, Fault, Outage, Reading, Telemetry
from market.operations.adjustments import set_load_offset
from market.operations.outages import end_outage
from market.operations.overrides import set_override
from market.training.faults import call_off, inject
from tests.markets import LiveMarket, small_grid
from tests.sessions import forked


def test_a_trip_on_the_timeline_is_unseen_until_it_strikes_and_is_not_the_trainees_to_end(session, trainer):
    inject(trainer, session.workspace, kind="unit_trip", unit="wind", after_minutes=3, for_minutes=4)
    session.advance(2)
    assert not (Outage.objects.exists() or AuditEntry.objects.exists() or session.standing_alarms())
    session.advance(2)
    outage = Outage.objects.get()
    assert (session.output_mw()["wind"], outage.end) == (0, None)
    with pytest.raises(PermissionDenied):
        end_outage(session.account("operator"), outage)
    session.advance(4)
    assert session.output_mw()["wind"] > 0


def test_a_line_outage_can_be_called_off(session, trainer):
    fault = inject(trainer, session.workspace, kind="line_outage", branch="WE1")
    session.advance(1)
    assert session.last_saved().result.flow_mw["WE1"].iloc[0] == 0
    call_off(trainer, fault)
    session.advance()
    assert session.last_saved().result.flow_mw["WE1"].iloc[0] > 0


def test_swings_come_and_go_evenly(session, trainer):
    inject(trainer, session.workspace, kind="load_swing", mw=30, ramp_minutes=3, for_minutes=4)
    inject(trainer, session.workspace, kind="wind_swing", percent=-50, ramp_minutes=2)
    load_mw, wind_mw = [], []
    for _ in range(7):
        session.advance(1)
        load_mw.append(sum(Telemetry.objects.get(workspace=session.workspace).load_mw.values()) - 300)
        wind_mw.append(session.output_mw()["wind"])
    assert (load_mw, wind_mw[:3]) == (approx([10, 20, 30, 30, 20, 10, 0], abs=1e-6), approx([30, 20, 20]))


@pytest.mark.parametrize("code", ["gas", "store"])
def test_a_stuck_unit_or_store_is_seen_not_to_follow(db, quiet_plant, tmp_path, code):
    store = {"id": "store", "bus": "E", "kind": "storage", "min_mw": -20, "max_mw": 20, "initial_mw": 0}
    store |= {"capacity_mwh": 90, "initial_mwh": 45, "offer": [[0, 5], [20, 99]], "reserve_products": []}
    market = LiveMarket(small_grid(tmp_path, lambda grid: grid["resources"].append(store)))
    market.advance(5)
    session = forked(market)
    inject(market.account("trainer"), session.workspace, kind="stuck_unit", unit=code)
    stuck_mw = session.output_mw()[code]
    set_override(session.account("viewer"), session.unit(code), hdl_mw=None, ldl_mw=stuck_mw + 15, reason="Test")
    session.advance(5)
    assert session.posted("astray_mw") == approx({code: -15})
    assert f"{code} is not following its basepoint" in session.standing_alarms()


def test_without_telemetry_dispatches_are_aborted_and_pages_freeze_but_the_plant_runs_on(session, trainer):
    workspace = session.workspace
    inject(trainer, workspace, kind="lost_telemetry", for_minutes=7)
    inject(trainer, workspace, kind="load_swing", mw=10)
    set_load_offset(session.account("viewer"), workspace, mw=1)
    session.advance(3)
    seen_mw = sum(unit["mw"] for unit in Telemetry.as_seen(workspace).units.values())
    assert (seen_mw, Reading.objects.filter(workspace=workspace).last().generation_mw) == approx((300, 310), abs=1e-3)
    assert session.standing_alarms() == ["Telemetry is lost"]
    assert not any(reading.load_mw > 301 for reading in Viewer(trainer, Scene(workspace)).readings)
    session.advance(4)
    assert [run.status for run in session.runs("rtd")][-2:] == ["aborted", "ok"]


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"kind": "unit_trip"}, "unit_trip needs unit"),
        ({"kind": "unit_trip", "unit": "gaz"}, "did you mean 'gas'"),
        ({"kind": "unit_trip", "unit": "gas", "available_mw": 999}, "below its rating"),
        ({"kind": "load_swing", "mw": 5, "unit": "gas"}, "takes no unit"),
        ({"kind": "wind_swing", "percent": -101}, "greater than or equal to -100"),
    ],
)
def test_a_bad_fault_is_refused(session, trainer, terms, words):
    with pytest.raises(ValidationError, match=words):
        inject(trainer, session.workspace, **terms)
    assert not Fault.objects.exists()


def test_no_fault_can_be_injected_into_live(market, trainer):
    with pytest.raises(ValidationError, match="for a training session"):
        inject(trainer, market.workspace, kind="lost_telemetry")


def test_a_fork_has_the_faults_and_load_offset_of_its_run_and_no_later_offset(market, session, trainer):
    inject(trainer, session.workspace, kind="load_swing", mw=10)
    inject(trainer, session.workspace, kind="unit_trip", unit="wind", for_minutes=7)
    set_load_offset(session.account("viewer"), session.workspace, mw=3)
    session.advance(5)
    run = session.runs("rtd")[-1]
    set_load_offset(session.account("viewer"), session.workspace, mw=50)
    again = forked(market, run)
    again.advance(5)
    assert (again.last_saved().load_mw[0], again.output_mw()["wind"] > 0) == (approx(300 + 10 + 3, abs=0.5), True)
