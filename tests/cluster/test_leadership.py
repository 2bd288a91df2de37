from threading import Event

import pytest
from django.db import OperationalError

from market.clock import TICK
from market.cluster import leadership, terms
from market.cluster.leadership import MarketRunning, lead, sole_scheduler
from market.models import Leadership, Posting, Workspace

pytestmark = pytest.mark.django_db(transaction=True)


@pytest.fixture(autouse=True)
def _own_home(settings, tmp_path, monkeypatch):
    settings.BASEPOINT_HOME = tmp_path
    monkeypatch.setattr(leadership, "_STANDBY_SECONDS", 0.0)


def test_only_one_scheduler_has_the_lock_at_a_time():
    with sole_scheduler(), pytest.raises(MarketRunning), sole_scheduler():
        pass
    with sole_scheduler():
        pass


def test_a_leader_that_has_been_replaced_publishes_nothing_more(market):
    with terms.serving(terms.begin()):
        market.advance(5)
        assert Posting.objects.count() == 2
        market.loop.run_until(reached := market.workspace.reached + 5 * TICK)
        terms.begin()
        with pytest.raises(terms.Deposed):
            market.advance(5)
    assert (Posting.objects.count(), Workspace.objects.get().reached) == (2, reached)


def test_trouble_with_the_database_ends_a_term_and_the_next_begins_afresh():
    stop, ended = Event(), []

    def fragile(leave):
        if not ended:
            raise OperationalError("the connection is closed")
        stop.set()
        leave.wait()

    lead([fragile, lambda leave: ended.append(leave.wait())], stop)
    assert (len(ended), Leadership.objects.get().term) == (2, 2)


def test_any_other_error_ends_the_scheduler_and_frees_its_lock():
    with pytest.raises(ZeroDivisionError):
        lead([lambda leave: 1 / 0, Event.wait], Event())
    with sole_scheduler():
        assert Leadership.objects.get().term == 1
