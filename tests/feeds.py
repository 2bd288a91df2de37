"""A fed market on a clock that moves only when it is told to, and an EMS that speaks to it over the API."""

from datetime import timedelta

from django.test import Client

from market.feed.loop import FeedLoop
from market.feed.opening import open_fed
from market.models import Telemetry, Workspace
from market.operations.systems import Source
from market.operations.tokens import Scope, issue_token
from tests.markets import SMALL_ERCOT, SMALL_GRID, SMALL_NYISO, START, InlineWorker, LiveMarket

# Each grid in balance: MW by unit, and by load.
AT_REST = {
    SMALL_GRID: ({"coal": 180, "wind": 40, "gas": 80, "turbine": 0}, {"W": 100, "E": 200}),
    SMALL_NYISO: (
        {"coal": 260, "nuclear": 90, "gas": 80, "ten": 0, "thirty": 0, "contract": 0, "edrp": 0},
        {"W": 130, "E": 300},
    ),
    SMALL_ERCOT: ({"coal": 200, "gas": 100, "turbine": 0}, {"E": 300}),
}


class Caller:
    def __init__(self, name, scopes, **terms):
        self.token, self.secret = issue_token("test", name, scopes, **terms)
        self.client = Client(enforce_csrf_checks=True, headers={"Authorization": f"Bearer {self.secret}"})

    def get(self, route, **query):
        return self.client.get(f"/api/v1/{route}", query)

    def send(self, route, body):
        send = self.client.put if route == "constraints" else self.client.post
        return send(f"/api/v1/{route}", body, content_type="application/json")

    def tell(self, route, **body):
        """For what must be taken."""
        response = self.send(route, body)
        assert response.status_code == 200, response.json()
        return response.json()


class FedMarket(LiveMarket):
    def __init__(self, path=SMALL_GRID, start=START, at_rest=None):
        self.source, self.worker, self.now = Source(str(path)), InlineWorker(), start
        self.workspace = open_fed(self.source, start=start)
        self.ems = Caller("ems", set(Scope) - {Scope.BIDS}, role="operator")
        # What the EMS reports, by id.
        self.units, self.loads = ({code: {"mw": mw} for code, mw in each.items()} for each in at_rest or AT_REST[path])
        self.move(0)
        self.restart()

    def restart(self):
        self.loop = FeedLoop(Workspace.objects.get(pk=self.workspace.pk), self.source.series, self.worker)

    def move(self, minutes):
        """The clock alone."""
        self.now += timedelta(minutes=minutes)
        Workspace.objects.filter(pk=self.workspace.pk).update(paused=True, clock_market_time=self.now)

    def keep_up(self):
        while self.loop.keep_up():
            pass
        self.workspace.refresh_from_db()

    def scan(self, **more):
        units, loads = ([{"id": code} | value for code, value in each.items()] for each in (self.units, self.loads))
        return {"at": self.now.isoformat(), "units": units, "loads": loads} | more

    def report(self, **more):
        answer = self.ems.tell("telemetry", **self.scan(**more))
        self.keep_up()
        return answer

    def advance(self, minutes=0, *, is_silent=False):
        for _ in range(minutes):
            self.move(1)
            self.keep_up() if is_silent else self.report()

    def forecast(self, minutes=60, start=None, **by_kind):
        lists = {kind: [{"id": code, "mw": mw} for code, mw in items.items()] for kind, items in by_kind.items()}
        self.ems.tell("forecasts", start=(start or self.now).isoformat(), minutes=minutes, **lists)

    def seen(self):
        return Telemetry.as_seen(self.workspace)

    def troubles(self):
        """Most tests send no forecast."""
        return [title for title in self.standing_alarms() if title != "Forecasts are missing"]

    def bidder(self, *owning):
        return Caller(str(self.account("participant", owning)), ["bids", "outages", "basepoints", "prices"])
