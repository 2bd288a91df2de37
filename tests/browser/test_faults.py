"""A fed market on PostgreSQL and Redis, with two schedulers and two web processes, loses each of its parts in turn."""

import json
import os
import signal
import time
from contextlib import suppress
from itertools import count
from threading import Event, Thread
from urllib.request import Request, urlopen

import psycopg
import pytest
from playwright.sync_api import expect

from tests.browser.steps import cell, fill, go
from tests.feeds import AT_REST
from tests.markets import SMALL_GRID
from tests.processes import children_of
from tests.services import wait_for

# A dispatch every five seconds, so that each fault falls among runs.
OPENING = ("--system", SMALL_GRID, "--start", "2026-07-01T14:00", "--speed", 60)
REAL_INTERVAL_SECONDS = 300
CREDENTIALS = """
import json
from market.models import Participant, Workspace
from market.operations.accounts import issue_demo_links
from market.operations.tokens import issue_token
link = {account.role: secret for account, secret in issue_demo_links(Workspace.objects.get()).items()}["operator"]
ems = issue_token("test", "ems", ["telemetry", "basepoints"], role="operator")[1]
print(json.dumps([link, ems, issue_token("test", "demo-participant", ["bids"])[1]]))
"""
# Each must find nothing.
FLAWS = {
    "published twice": """
        SELECT p.start FROM market_posting p JOIN market_run r ON r.id = p.run_id
        WHERE r.trigger <> 'request' GROUP BY p.start HAVING count(*) > 1""",
    "without its save case": "SELECT id FROM market_run EXCEPT SELECT run_id FROM market_storedcase",
    "without its posting": "SELECT id FROM market_run WHERE kind = 'rtd' EXCEPT SELECT run_id FROM market_posting",
    "billed twice": "SELECT start FROM market_billedinterval GROUP BY start HAVING count(*) > 1",
}


class Outside(Thread):
    """An EMS and a bidder, which carry on through whatever happens, and note each bid that is acknowledged."""

    def __init__(self, url, ems_token, bidder_token):
        super().__init__()
        self._url, self._tokens, self.stop, self.acknowledged = url, (ems_token, bidder_token), Event(), []

    def run(self):
        (ems, bidder), prices = self._tokens, (round(90 + cents / 100, 2) for cents in count())
        units, loads = ([{"id": code, "mw": mw} for code, mw in each.items()] for each in AT_REST[SMALL_GRID])
        while not self.stop.wait(0.5):
            with suppress(OSError):
                self._ask(ems, "telemetry", {"at": self._ask(ems, "status")["time"], "units": units, "loads": loads})
                self._ask(bidder, "bids", {"bids": [{"unit": "turbine", "offer": [[100, price := next(prices)]]}]})
                self.acknowledged.append(price)

    def _ask(self, token, route, body=None):
        headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
        request = Request(f"{self._url}/api/v1/{route}", body and json.dumps(body).encode(), headers)
        with urlopen(request, timeout=30) as response:
            return json.load(response)


class ControlRoom:
    def __init__(self, cluster, postgres, redis, visit):
        self.postgres, self.redis, self._database = postgres, redis, cluster.variables["BASEPOINT_DATABASE_URL"]
        # All at once on an empty database, as at a first boot.
        parts = [("serve", "--only", part, *OPENING) for part in ("web", "web", "scheduler", "scheduler")]
        self.web, api, *self.schedulers = cluster.start(*parts)
        link, *tokens = json.loads(cluster.run("shell", "--no-imports", "--command", CREDENTIALS).stdout)
        self.outside, self.overrides = Outside(api.url, *tokens), []
        self.page = visit(f"{self.web.url}/sign-in/{link}/")

    def ask(self, query):
        with psycopg.connect(self._database) as connection:
            return [row[0] for row in connection.execute(query)]

    def override(self):
        """Coal would make 180 MW. In five minutes it can fall to 130."""
        # The EMS's units never move, so coal may also be listed as not following its basepoint.
        self.page.get_by_role("button", name="Override coal", exact=True).last.click()
        fill(self.page, "Apply override", {"HDL": str(mw := 170 - len(self.overrides)), "Reason": "Before a fault"})
        expect(self.page.locator("dialog")).to_be_hidden()
        self.overrides.append(mw)

    def await_dispatch(self):
        """The next good one in turn, and its minute."""
        good = "SELECT start FROM market_run WHERE kind = 'rtd' AND trigger = 'schedule' AND cost IS NOT NULL"
        known = self.ask(good)
        return wait_for(lambda: set(self.ask(good)) - set(known)).pop().minute

    def leader(self):
        pids = wait_for(lambda: self.ask("SELECT split_part(holder, ':', 2)::int FROM market_leadership"))
        return next(scheduler for scheduler in self.schedulers if [scheduler.pid] == pids)

    def await_takeover(self, old):
        began = time.monotonic()
        wait_for(lambda: self.leader() is not old, REAL_INTERVAL_SECONDS)
        print(f"The standby led after {time.monotonic() - began:.1f} s")
        self.await_dispatch()

    def kill_the_solver(self):
        # The next run is then a dispatch, with no RTC before it.
        wait_for(lambda: self.await_dispatch() % 15 == 5)
        solvers = [pid for child in children_of(self.leader().pid) for pid in children_of(child)]
        for pid in solvers:
            os.kill(pid, signal.SIGSTOP)
        wait_for(lambda: self.ask("SELECT dispatch_state FROM market_workspace") == ["running"])
        time.sleep(1)
        for pid in solvers:
            os.kill(pid, signal.SIGKILL)
        assert wait_for(lambda: self.ask("SELECT id FROM market_run WHERE error LIKE '%solver process died%'"))

    def kill_the_scheduler_in_mid_write(self):
        """It is held up at the posting, when it has already written the run and its save case."""
        old, held_up = (
            self.leader(),
            "SELECT pid FROM pg_locks WHERE relation = 'market_posting'::regclass AND NOT granted",
        )
        with psycopg.connect(self._database) as blocker:
            blocker.execute("LOCK market_posting IN SHARE MODE")
            wait_for(lambda: self.ask(held_up))
            (half_written,) = self.ask("SELECT last_value FROM market_run_id_seq")
            old.stop(signal.SIGKILL)
        self.await_takeover(old)
        assert half_written not in self.ask("SELECT id FROM market_run")
        old.start()

    def kill_the_leader(self):
        (old := self.leader()).stop(signal.SIGKILL)
        self.await_takeover(old)
        old.start()

    def freeze_the_leader(self):
        said = (old := self.leader()).output
        os.kill(old.pid, signal.SIGSTOP)
        try:
            self.await_takeover(old)
        finally:
            os.kill(old.pid, signal.SIGCONT)
        old.wait_for(lambda: "standing by" in old.output.removeprefix(said))

    def kill_a_web_process(self):
        self.web.stop(signal.SIGKILL)
        expect(self.page.locator("#stale")).to_be_visible()
        self.web.start()

    def restart_redis(self):
        self.redis.crash()
        self.override()
        expect(cell(self.page, "coal", "Basepoint")).to_have_text(f"{self.overrides[-1]}.0")
        self.redis.start()

    def restart_postgresql(self):
        self.postgres.crash()
        expect(self.page.locator("#stale")).to_be_visible()
        self.postgres.start()

    def assert_whole(self, fault):
        self.await_dispatch()
        assert {flaw: found for flaw, query in FLAWS.items() if (found := self.ask(query))} == {}, fault
        assert self.ask("SELECT hdl_mw FROM market_override ORDER BY id") == self.overrides, fault
        bids = len(self.outside.acknowledged)
        acknowledged = wait_for(lambda: self.outside.acknowledged[bids:] and list(self.outside.acknowledged))
        stored = self.ask("SELECT (offer::json -> 0 ->> 1)::float FROM market_bid")
        assert set(acknowledged) - set(stored) == set(), fault
        # The page has not been loaded again since the test began.
        expect(self.page.locator("#stale")).to_be_hidden()
        shown = self.page.locator("#clock").get_attribute("data-last-run")
        expect(self.page.locator("#clock")).not_to_have_attribute("data-last-run", shown)
        expect(cell(self.page, "coal", "Basepoint")).to_have_text(f"{self.overrides[-1]}.0")
        assert self.page.evaluate("window.isTheSamePage"), fault


@pytest.mark.long
def test_no_fault_publishes_twice_or_half_or_loses_what_was_acknowledged(cluster, postgres, redis, visit):
    room = ControlRoom(cluster, postgres, redis, visit)
    room.outside.start()
    try:
        room.await_dispatch()
        go(room.page, "Units")
        room.page.evaluate("window.isTheSamePage = true")
        for fault in (
            room.kill_the_solver,
            room.kill_the_scheduler_in_mid_write,
            room.kill_the_leader,
            room.freeze_the_leader,
            room.kill_a_web_process,
            room.restart_redis,
            room.restart_postgresql,
        ):
            room.override()
            fault()
            room.assert_whole(fault.__name__)
    finally:
        room.outside.stop.set()
        room.outside.join()
