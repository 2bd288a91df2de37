"""A fed market's clock waits for nothing."""

import json
from datetime import timedelta
from decimal import Decimal

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from pytest import approx

from market.clock import wall_now
from market.feed.opening import open_fed
from market.models import BilledInterval, Posting, StatementLine, Workspace
from market.operations import own_systems, systems
from market.operations.accounts import issue_demo_links
from market.operations.clocks import set_clock
from market.operations.systems import Source, open_live, source_of
from solver import CaseError
from tests.feeds import FedMarket
from tests.markets import SMALL_ERCOT, SMALL_GRID, SMALL_NYISO, START


def posted_minutes():
    return [(posting.start - START) // timedelta(minutes=1) for posting in Posting.objects.order_by("pk")]


def test_its_clock_is_the_wall_and_it_is_resumed_only_as_fed(db):
    source = Source(str(SMALL_GRID))
    simulated, _ = open_live(source, START)
    before, fed = wall_now(), open_fed(source)
    assert before <= fed.clock.due() <= wall_now()
    assert fed != simulated == open_live(source, START)[0]
    resumed = open_fed(source, start=START, speed=60)
    assert (resumed, resumed.clock_market_time, resumed.speed) == (fed, fed.clock_market_time, 1)
    assert open_fed(source, fresh=True, start=START.replace(hour=14, tzinfo=None)).reached == START


def test_a_changed_file_needs_fresh_and_a_process_that_read_the_old_one_reads_again(db, tmp_path, monkeypatch):
    (path := tmp_path / "grid.json").write_text(SMALL_GRID.read_text())
    old, case = open_fed(Source(str(path))), json.loads(path.read_text())
    path.write_text(json.dumps(case | {"assumptions": ["Only the words differ."]}))
    assert open_fed(Source(str(path))) == old
    case["buses"][1]["load_mw"] = 222
    path.write_text(json.dumps(case))
    with monkeypatch.context() as in_another_process:
        in_another_process.setattr(systems, "_SOURCES", {})
        in_another_process.setattr(systems, "_LAST_READ", {})
        with pytest.raises(CaseError, match="Give --fresh"):
            open_fed(Source(str(path)))
        assert Workspace.objects.get() == Workspace.live() == old
        new = open_fed(Source(str(path)), fresh=True)
    assert [source_of(each).fingerprint for each in (old, new)] == [old.fingerprint, new.fingerprint]
    assert old.auditentry_set.get().action == "shelved the market"


def test_a_demo_s_sign_ins_end_when_a_fed_market_takes_its_place(db, client):
    source = Source(str(SMALL_GRID))
    link = f"/sign-in/{next(iter(issue_demo_links(open_live(source, START)[0]).values()))}/"
    assert client.get(link, follow=True).wsgi_request.user.is_authenticated
    open_fed(source)
    assert not client.get("/", follow=True).wsgi_request.user.is_authenticated
    assert client.get(link).status_code == 403


def test_nobody_can_pause_it_or_swap_it_for_a_simulated_market(fed):
    with pytest.raises((PermissionDenied, ValidationError), match="cannot be paused"):
        set_clock(fed.account("operator"), fed.workspace, paused=True)
    open_live(fed.source, START)
    with pytest.raises(ValidationError, match="basepoint serve"):
        own_systems.resume(
            fed.account("operator"), Workspace.objects.get(kind="live"), Workspace.objects.get(is_fed=True)
        )


def test_a_standby_makes_the_running_interval_late_and_repeats_none(fed):
    fed.advance(4)
    fed.move(4)
    fed.restart()
    fed.report()
    fed.restart()
    fed.report()
    assert (posted_minutes(), fed.workspace.reached, fed.troubles()) == ([0, 5], fed.now, [])
    assert list(BilledInterval.objects.values_list("minutes", flat=True)) == [5]


@pytest.mark.parametrize("path", [SMALL_GRID, SMALL_NYISO, SMALL_ERCOT])
def test_after_downtime_it_goes_to_the_present_and_says_what_it_missed(db, path):
    market = FedMarket(path)
    market.report()
    market.advance(7)
    market.move(3 * 24 * 60 + 15)
    market.restart()
    market.report()
    assert posted_minutes() == [0, 5, 3 * 24 * 60 + 20]
    assert not any(run.failed for run in market.workspace.run_set.all())
    alarm = market.workspace.alarm_set.get(source="missed")
    assert alarm.title == f"{(3 * 24 * 60 + 10) // 5} dispatches were missed"
    assert "from 01 Jul 14:10 until 04 Jul 14:20" in alarm.detail
    assert market.runs("rtc")[-1].start == START + timedelta(days=3, minutes=20)
    assert list(BilledInterval.objects.values_list("minutes", flat=True)) == [5, 5]
    market.advance(13)
    assert market.troubles() == []


def test_an_outage_that_began_in_downtime_is_in_force_after_it(fed):
    outage = {"id": "1", "unit": "wind", "reason": "Icing", "start": (START + timedelta(minutes=12)).isoformat()}
    fed.ems.tell("outages", outages=[outage])
    fed.move(20)
    fed.report()
    assert fed.posted()["wind"] == 0
    assert "wind is out of service" in fed.troubles()


def test_bids_lock_by_the_clock_while_the_scheduler_is_down(fed_ercot):
    fed_ercot.move(61)
    answer = fed_ercot.bidder("coal").tell("bids", bids=[{"unit": "coal", "offer": [[400, 21]]}])
    # It is 15:01, and the hour from 16:00 has locked.
    assert answer["bids"][0]["start"] == "2026-07-01T21:00:00Z"


def test_statements_are_made_from_telemetry(db):
    market = FedMarket(start=START + timedelta(minutes=50))
    market.report()
    market.advance(10)
    lines = {(line.resource, line.charge): line for line in StatementLine.objects.all()}
    paid = {
        resource: sum(n.amount for (r, c), n in lines.items() if r == resource and "nergy" in c)
        for resource, _ in lines
    }
    # For a sixth of an hour: 80 MW at $45, and 200 MW of load at the same.
    assert (paid["gas"], paid["Load E"]) == (Decimal("600.00"), Decimal("-1500.00"))
    assert market.workspace.reading_set.last().generation_mw == approx(300)
