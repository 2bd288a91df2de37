"""Pruning a market that ran late on 1 July, around the next two midnights, and so into 3 July."""

import json
from datetime import UTC, datetime, timedelta
from threading import Event

import pytest
from django.contrib.sessions.models import Session
from django.core.exceptions import ValidationError
from django.db import transaction

import solver
from console.serving import duties
from market.clock import wall_now
from market.models import (
    AuditEntry,
    BilledInterval,
    LibraryEntry,
    Network,
    Posting,
    PriceCorrection,
    Proxy,
    Pruning,
    Reading,
    ReviewNote,
    Run,
    Settlement,
    StatementLine,
    Workspace,
)
from market.operations import store
from market.operations.review import add_note, correct_prices
from market.operations.transactions import submit_transaction
from market.settlement.statements import issue_due
from market.training.library import name_run, remove
from market.upkeep import retention
from market.upkeep.retention import prune, prune_due
from tests.console.routes import exported
from tests.crawl import crawl
from tests.markets import SMALL_ERCOT, SMALL_GRID, SMALL_NYISO, LiveMarket
from tests.sessions import forked

MIDNIGHT, MINUTE, DAY = datetime(2026, 7, 2, 4, tzinfo=UTC), timedelta(minutes=1), timedelta(days=1)


@pytest.fixture(autouse=True)
def _small_batches(monkeypatch, db, quiet_plant):
    monkeypatch.setattr(retention, "PAUSE_SECONDS", 0)
    monkeypatch.setattr(retention, "BATCH_ROWS", 4)


def aged(path=SMALL_GRID, minutes=35, meanwhile=lambda live: None):
    live = LiveMarket(path, start=MIDNIGHT - minutes * MINUTE)
    live.advance()
    meanwhile(live)
    live.advance((MIDNIGHT + 5 * MINUTE - live.workspace.reached) // MINUTE)
    Workspace.objects.update(reached=MIDNIGHT + DAY - 5 * MINUTE)
    live.advance(10)
    issue_due(live.workspace)
    return live


def posted(minutes_before_midnight):
    return Posting.objects.filter(workspace__kind="live", start=MIDNIGHT - minutes_before_midnight * MINUTE).last()


def old_minutes():
    starts = Posting.objects.filter(workspace__kind="live", start__lt=MIDNIGHT).values_list("start", flat=True)
    return [(MIDNIGHT - start) // MINUTE for start in starts.order_by("pk")]


def rows(*models):
    return {model: list(model.objects.order_by("pk").values()) for model in models}


def test_what_was_named_reviewed_corrected_or_settled_stays_and_the_rest_of_old_days_goes(client, command):
    live = aged()
    staff, named = live.account("staff"), posted(30).run
    name_run(staff, named, name="Worth keeping")
    add_note(staff, posted(20), text="Looked at")
    correct_prices(staff, posted(15), method="set", price=1, reason="Test")
    session = forked(live, posted(35).run)
    Network.objects.create(digest="of a session that was deleted", data=b"")
    Session.objects.create(session_key="over", expire_date=wall_now() - MINUTE)
    client.force_login(staff.user)
    kept = rows(AuditEntry, Settlement, StatementLine, ReviewNote, PriceCorrection, LibraryEntry)
    newer = {*Run.objects.filter(start__gte=MIDNIGHT), *session.workspace.run_set.all()}
    health, all_runs, saved = client.get("/healthz").json(), Run.objects.count(), store.load(named).to_json()

    foreseen = json.loads(command("prune", "--keep-days", 1, "--dry-run", "--json")[1])
    assert (Run.objects.count(), Pruning.objects.count(), prune(2)["runs"]) == (all_runs, 0, 0)
    assert foreseen | {"networks": 0, "sign_ins": 0} == (deleted := prune(1))
    assert (foreseen["networks"], foreseen["sign_ins"], Session.objects.count()) == (1, 1, 1)

    # 23:55 was in force when the first whole day began. Of 34 old readings, those of these four minutes stay.
    assert old_minutes() == [30, 20, 15, 5]
    assert (deleted["postings"], deleted["billed_intervals"], deleted["readings"]) == (3, 7, 30)
    assert Reading.objects.filter(at__lt=MIDNIGHT).count() == 4
    assert 3 <= deleted["runs"] == all_runs - Run.objects.count() and newer <= set(Run.objects.all())
    after = rows(*kept)
    assert (after[AuditEntry].pop()["item"], after) == ("Before 02 Jul 2026", kept)
    assert client.get("/healthz").json() == health == {"status": "ok", "runs": 7 + 2 + 3}
    assert client.get(f"/live/run/download/?id={named.pk}").text == saved
    assert solver.replay(store.load(named)).identical
    assert not +prune(1)

    # Each of the nine dispatches that are left counts for its own five minutes, whatever gap follows it.
    (binding, *_) = exported(client, "/live/congestion/?hours=168&export=history")
    assert float(binding["Binding, h"]) == pytest.approx(9 * 5 / 60)
    assert client.get("/live/postings/file/?id=real-time-zones&day=2026-07-01").status_code == 404
    assert client.get("/live/postings/file/?id=real-time-zones&day=2026-07-02").status_code == 200
    assert "Pruned" in client.get("/live/postings/?day=2026-07-01").text
    assert client.get("/live/statements/intervals/?day=2026-07-01").status_code == 404
    owner = live.unit("gas").participant.code
    assert (
        "have been pruned" in client.get(f"/live/statements/resource/?day=2026-07-01&participant={owner}&id=gas").text
    )
    with pytest.raises(ValidationError, match="That day has been pruned"):
        correct_prices(staff, posted(30), method="set", price=2, reason="Too late")

    remove(staff, named.entry)
    prune(1)
    assert old_minutes() == [20, 15, 5]


def test_a_run_named_while_pruning_is_under_way_stays_and_an_interrupted_pruning_is_finished_later(settings):
    live = aged()
    prune_due()
    assert old_minutes() == [35, 30, 25, 20, 15, 10, 5]

    class Interrupting(Event):
        def wait(self, timeout):
            # After the billed intervals and the first four postings have gone.
            if len(old_minutes()) == 3 and not LibraryEntry.objects.exists():
                name_run(live.account("staff"), posted(10).run, name="Just in time")
            return len(old_minutes()) == 2

    settings.BASEPOINT_KEEP_DAYS = 1
    prune_due(Interrupting())
    assert (old_minutes(), Run.objects.filter(kind="rtd", start__lt=MIDNIGHT).count()) == ([10, 5], 7)
    prune_due()
    assert (old_minutes(), Run.objects.filter(kind="rtd", start__lt=MIDNIGHT).count()) == ([10, 5], 2)


def test_the_leader_prunes_hourly_and_outlives_a_failure(settings, monkeypatch, caplog):
    def failing(keep_days, stop):
        asked.append(keep_days)
        raise OSError("No space left on device")

    class TwoHours(Event):
        def wait(self, timeout):
            asked.append(timeout)
            if len(asked) == 4:
                self.set()

    asked, settings.BASEPOINT_KEEP_DAYS = [], 9
    monkeypatch.setattr(retention, "prune", failing)
    duties()[-1](TwoHours())
    assert (asked, caplog.text.count("pruning failed")) == ([9, 3600, 9, 3600], 2)


def test_a_day_stays_until_it_is_settled_and_so_does_the_run_that_failed_ones_post_from():
    def fail(live):
        live.advance(5)
        live.worker.failing = {"rtd"}

    live = aged(minutes=15, meanwhile=fail)
    Settlement.objects.all().delete()
    assert (prune(1)["postings"], BilledInterval.objects.filter(start__lt=MIDNIGHT).count()) == (0, 3)
    issue_due(live.workspace)
    newer = rows(Posting)[Posting][2:]
    prune(1)
    assert (rows(Posting)[Posting], {each["source_id"] for each in newer}) == (newer, {live.runs("rtd")[0].pk})
    live.advance(5)
    assert Posting.objects.latest("pk").source.start == MIDNIGHT - 10 * MINUTE


@pytest.mark.parametrize("days", [0, -1, 36_501])
def test_prune_refuses_a_number_of_days_out_of_range(command, days):
    assert command("prune", "--keep-days", days) == (2, "", "Refused: --keep-days: must be from 1 to 36500\n")


def test_all_that_is_deleted_with_a_run_or_a_posting_has_been_thought_of():
    """If this fails, decide in market/upkeep/keeping.py whether the new rows keep their run."""
    relations = (f for model in (Run, Posting) for f in model._meta.get_fields(include_hidden=True) if f.auto_created)
    assert {relation.related_model.__name__ for relation in relations if relation.is_relation} == {
        *("Award", "BilledInterval", "ConstraintPosting", "CorrectiveAction", "LibraryEntry", "MarketDay", "Posting"),
        *("PriceCorrection", "PriceFlag", "ReviewNote", "StoredCase", "Transition"),
    }


def next_cases(live):
    """Those of the next quarter hour, which is then undone."""
    with transaction.atomic():
        last = live.workspace.last_run()
        live.advance(15)
        runs = list(live.workspace.run_set.filter(pk__gt=last).order_by("pk"))
        assert runs and not any(run.failed for run in runs)
        cases = [store.load(run).case.to_dict() for run in runs]
        transaction.set_rollback(True)
    live.workspace.refresh_from_db()
    return cases


@pytest.mark.long
@pytest.mark.parametrize("path", [SMALL_NYISO, SMALL_ERCOT], ids=["nyiso", "ercot"])
def test_a_pruned_market_and_a_fork_of_a_named_run_go_on_as_they_would_have_and_every_page_opens(client, path):
    def trade(live):
        if proxy := Proxy.objects.filter(code="NE").first():
            terms = {"category": "short_notice", "mw": 10, "price": 7, "end": MIDNIGHT + 60 * MINUTE}
            submit_transaction(live.account("participant", ["gas"]), live.workspace, source=proxy, sink=None, **terms)

    live = aged(path, minutes=150, meanwhile=trade)
    named = Run.objects.get(kind="rtc", start=MIDNIGHT - 120 * MINUTE)
    name_run(live.account("staff"), named, name="Worth keeping")
    expected = next_cases(LiveMarket(path)), next_cases(forked(live, named))

    assert prune(1)["runs"] > 25
    assert (next_cases(LiveMarket(path)), next_cases(forked(live, named))) == expected
    client.force_login(live.account("staff").user)
    crawl(client, "live", named)
    crawl(client, f"live--{named.pk}", named)
    for run in live.workspace.run_set.filter(start__lte=MIDNIGHT):
        page = client.get(f"/live/run/?id={run.pk}")
        assert page.status_code == 200
        for route in ("", "commitment/", "interchange/"):
            is_offered = f'href="/live--{run.pk}/"' in page.text
            assert client.get(f"/live--{run.pk}/{route}").status_code == (200 if is_offered else 404), run
