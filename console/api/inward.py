"""Routes that take something in."""

from datetime import datetime
from typing import Literal

from django.http import HttpRequest

from console.api.guard import caller, count_items
from console.api.routing import Answer, route
from market.feed import bids, constraints, forecasts, outages, scans
from market.feed.fields import Message
from market.feed.refusals import Problem
from market.operations import triggers
from market.operations.tokens import Scope


class Receipt(Answer):
    status: Literal["ok"] = "ok"
    unused: list[Problem] = []
    """What was in order, but is not used, and why."""


class BidTaken(Answer):
    unit: str
    start: datetime
    end: datetime | None


class BidReceipt(Answer):
    status: Literal["ok"] = "ok"
    bids: list[BidTaken]


class Trigger(Message):
    kind: Literal["rtd", "rtc", "scuc"]
    """A dispatch, a commitment of turbines, or a supplemental evaluation of slow units."""


@route("POST", "/telemetry", Scope.TELEMETRY, Receipt)
def send_telemetry(request: HttpRequest, scan: scans.Scan) -> Receipt:
    """One scan of any of the units and loads. Send each at least once a minute."""
    return Receipt(unused=scans.receive_scan(*caller(request), scan))


@route("POST", "/forecasts", Scope.FORECASTS, Receipt)
def send_forecasts(request: HttpRequest, message: forecasts.Forecasts) -> Receipt:
    """Each replaces what was sent before for the time that it covers."""
    forecasts.receive_forecasts(*caller(request), message)
    return Receipt()


@route("POST", "/outages", Scope.OUTAGES, Receipt)
def send_outages(request: HttpRequest, message: outages.Outages) -> Receipt:
    """Enter, change or end outages and derates. Sending one again changes nothing."""
    account, workspace = caller(request)
    count_items(account, len(message.outages))
    outages.receive_outages(account, workspace, message)
    return Receipt()


@route("POST", "/limits", Scope.CONSTRAINTS, Receipt)
def send_limits(request: HttpRequest, message: constraints.Limits) -> Receipt:
    """Give branches and interfaces other limits, or their own again. An operator's limit is not replaced."""
    return Receipt(unused=constraints.receive_limits(*caller(request), message))


@route("PUT", "/constraints", Scope.CONSTRAINTS, Receipt)
def replace_constraints(request: HttpRequest, message: constraints.Constraints) -> Receipt:
    """Under the ercot rules: every constraint that is supplied with its shift factors. Any left out is dropped."""
    constraints.replace_constraints(*caller(request), message)
    return Receipt()


@route("POST", "/bids", Scope.BIDS, BidReceipt)
def send_bids(request: HttpRequest, message: bids.Bids) -> BidReceipt:
    """For your own units. The answer says from when each holds."""
    account, workspace = caller(request)
    count_items(account, len(message.bids))
    made = bids.receive_bids(account, workspace, message)
    return BidReceipt(bids=[BidTaken(unit=bid.unit.code, start=bid.effective_at, end=bid.expires_at) for bid in made])


@route("POST", "/triggers", Scope.TRIGGERS, Receipt)
def request_run(request: HttpRequest, trigger: Trigger) -> Receipt:
    """Ask for a run now. Requests for the same kind collapse into one."""
    triggers.request_run(*caller(request), trigger.kind)
    return Receipt()
