"""Forking a run into a training session, and keeping the two apart."""

import json

import pytest
from django.apps import apps
from django.core.exceptions import PermissionDenied, ValidationError
from pytest import approx

from market.models import AuditEntry, Run, Workspace
from market.models.workspace import InWorkspace
from market.operations import store
from market.operations.adjustments import adjust_limit, set_load_offset
from market.operations.changes import changed
from market.operations.clocks import set_clock
from market.operations.day_ahead.terms import enter_term
from market.operations.outages import enter_outage
from market.operations.overrides import clear_override, set_override
from market.training import library
from market.training.classroom import Classroom
from market.training.faults import inject
from market.training.sessions import delete_session, end_session
from tests.markets import SMALL_ERCOT, SMALL_GRID, SMALL_NYISO, InlineWorker, LiveMarket
from tests.sessions import forked


def everything_in(workspace):
    models = [model for model in apps.get_models() if issubclass(model, InWorkspace)]
    rows = {model: list(model.objects.filter(workspace=workspace).order_by("pk").values()) for model in models}
    own = Workspace.objects.filter(pk=workspace.pk)
    return rows, list(own.values()), list(own.values("telemetry__units", "telemetry__last_good"))


@pytest.mark.parametrize("path", [SMALL_GRID, SMALL_NYISO, SMALL_ERCOT], ids=["plain", "nyiso", "ercot"])
def test_a_fork_that_is_left_alone_does_what_live_went_on_to_do(db, quiet_plant, path):
    market = LiveMarket(path)
    market.advance(2)
    set_override(market.account("operator"), market.unit("coal"), hdl_mw=170, ldl_mw=None, reason="Mill")
    market.advance(3)
    session = forked(market)
    for each in (market, session):
        each.advance(10)
    assert session.posted() == approx(market.posted(), abs=1e-3)
    assert session.posted("lmp") == approx(market.posted("lmp"))


def test_a_fork_knows_only_what_its_run_knew_even_within_one_minute(market, operator):
    set_override(operator, market.unit("coal"), hdl_mw=250, ldl_mw=None, reason="Before")
    market.advance()
    run = market.runs("rtd")[-1]
    clear_override(operator, market.unit("coal"))
    enter_outage(operator, market.unit("gas"), reason="After")
    market.advance()
    session = forked(market, run)
    session.advance(5)
    case = session.last_saved().case
    assert ([override.hdl_mw for override in case.overrides], session.posted()["gas"] > 0) == ([250], True)


def test_nothing_done_in_a_session_changes_live_or_is_announced_there(
    market, trainer, django_capture_on_commit_callbacks
):
    before, announced = everything_in(market.workspace), set()

    def listen(workspace_id, **_):
        announced.add(workspace_id)

    changed.connect(listen)
    with django_capture_on_commit_callbacks(execute=True):
        session = forked(market)
        trainee, workspace = session.account("viewer"), session.workspace
        set_override(trainee, session.unit("coal"), hdl_mw=100, ldl_mw=None, reason="Practice")
        enter_outage(trainee, session.branch("WE1"), reason="Practice")
        adjust_limit(trainee, workspace, element="WE2", limit_mw=50, reason="Practice")
        set_load_offset(trainee, workspace, mw=10)
        set_clock(trainee, workspace, speed=60)
        for terms in ({"kind": "unit_trip", "unit": "gas"}, {"kind": "lost_telemetry", "after_minutes": 3}):
            inject(trainer, workspace, **terms)
        session.advance(6)
        with pytest.raises(PermissionDenied, match="stays in it"):
            set_override(trainee, market.unit("coal"), hdl_mw=100, ldl_mw=None, reason="Out of bounds")
        end_session(trainer, workspace.session)
        with pytest.raises(PermissionDenied):
            set_load_offset(trainee, workspace, mw=0)
    changed.disconnect(listen)
    assert (everything_in(market.workspace), announced) == (before, {workspace.pk})
    delete_session(trainer, workspace.session)
    rows = everything_in(market.workspace)[0]
    assert rows[AuditEntry].pop()["action"] == "deleted a training session"
    assert rows == before[0]
    assert list(Workspace.objects.all()) == [market.workspace]


def test_several_sessions_follow_their_own_clocks(market, trainer):
    sessions, room = [forked(market).workspace for _ in range(3)], Classroom("training", InlineWorker)
    for workspace, minutes in zip(sessions, (2, 5, 1), strict=True):
        Workspace.objects.filter(pk=workspace.pk).update(clock_market_time=workspace.reached.replace(minute=minutes))
    room.keep_up()
    delete_session(trainer, sessions[2].session)
    while room.keep_up():
        pass
    assert [workspace.reached.minute for workspace in Workspace.objects.order_by("pk")] == [0, 2, 5]


@pytest.mark.parametrize("kind", ["rtd", "rtc"])
def test_an_uploaded_save_case_is_kept_whole_and_can_be_forked(market, trainer, kind):
    document = market.last_saved(kind).to_json()
    entry = library.upload(trainer, "evening.save.json", document.encode(), tags=["Peak", " peak", "wind"])
    assert (entry.tags, json.loads(store.load(entry.run).to_json())) == (["peak", "wind"], json.loads(document))
    session = forked(market, entry.run)
    library.remove(trainer, entry)
    session.advance(5)
    assert session.posted("lmp") == {"E": 45, "W": 20}
    assert not Run.objects.filter(status="failed").exists()


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda text: text[:200], "x.json: line 1.* not valid JSON"),
        (lambda text: text.replace('"lmp":{"E":[45.0', '"lmp":{"E":[46.0'), "x.json: its result does not belong"),
        (lambda text: SMALL_GRID.read_text(), "x.json: not a save case"),
    ],
)
def test_a_bad_upload_is_refused_and_leaves_nothing(market, trainer, spoil, words):
    with pytest.raises(ValidationError, match=words):
        library.upload(trainer, "x.json", spoil(market.last_saved().to_json()).encode())
    assert Workspace.objects.count() == 1


def test_a_fork_has_no_bid_that_was_made_after_its_run(market):
    market.advance(6)
    virtual = {"code": "Later", "kind": "virtual_load", "at": "E", "mw": 5, "price": 9}
    enter_term(market.account("participant"), market.workspace, "bid", **virtual)
    assert not forked(market, market.runs("rtd")[0]).workspace.term_set.exists()
