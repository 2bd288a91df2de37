"""What is worth an alarm in a feed. Each condition says what the market does meanwhile, and what to do."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from market.feed import quality
from market.feed.outlook import has_own, sent_to
from market.feed.quality import Watched
from market.forecasting.series import Series
from market.models import Feed, LoadForecast, Workspace
from market.operations.alarms import Condition
from market.operations.conditions import HIGH, LOW, MEDIUM

# With more items in the same trouble than this, they share one alarm.
MOST_NAMED = 5
# An alarm for something that happened, rather than one for something that lasts, stands this long.
EVENT_STANDS = timedelta(minutes=15)
# As far as RTC looks.
FORECAST_NEEDED = timedelta(hours=3)
_ESTIMATES = {"unit": "to follow its basepoint", "load": "to follow its forecast"}


def of_feed(workspace: Workspace, feed: Feed, items: list[Watched], now: datetime) -> Iterator[Condition]:
    if quality.is_enough(items, now):
        yield from _of_points(items, now)
        if feed.control.get("rrs_deployed_mw") and not quality.is_fresh(feed.control, now):
            yield Condition(
                key="control",
                priority=MEDIUM,
                title="Telemetry of AGC is stale",
                detail="It last said that RRS was deployed, and has not reported for over two minutes.",
                advice="RRS is taken to have been recalled. Check that the EMS sends `control` with each scan.",
            )
    else:
        yield _of_silence(workspace, items, now)
    if feed.late_at and now < feed.late_at + EVENT_STANDS:
        yield Condition(
            key="late",
            priority=LOW,
            title="Telemetry is coming out of order",
            detail=f"At {workspace.local(feed.late_at):%H:%M}, values older than those held were sent, and ignored.",
            advice="Check that only one EMS is sending, and that its clock has not been set back.",
        )
    if feed.early_at and now < feed.early_at + EVENT_STANDS:
        yield Condition(
            key="early",
            priority=MEDIUM,
            title="Telemetry is coming from the future",
            detail=f"At {workspace.local(feed.early_at):%H:%M}, a scan ahead of the market's clock was refused.",
            advice="Check the EMS's clock and its UTC offset, and this server's clock.",
        )


def of_forecasts(workspace: Workspace, series: Series, now: datetime) -> Iterator[Condition]:
    sent, own = sent_to(workspace), series.forecast.max_mw.position
    is_own = has_own(series, now) and has_own(series, now + FORECAST_NEEDED)
    zones = [] if LoadForecast.objects.in_force(workspace) else sorted(series.zones_with_load)
    units = series.weather_units

    def is_covered(kind: str, code: str) -> bool:
        if forecast := sent[kind].get(code):
            has_begun = is_own or forecast.begins <= (now + quality.LOST_AFTER).timestamp()
            return has_begun and forecast.ends >= (now + FORECAST_NEEDED).timestamp()
        return is_own and (kind == "zones" or code in own)

    lacking = [f"zone {zone}" for zone in zones if not is_covered("zones", zone)]
    if lacking := lacking + [code for code in units if not is_covered("units", code)]:
        yield Condition(
            key="forecast",
            priority=LOW,
            title="Forecasts are missing",
            detail=f"None covers the next three hours for {_listed(lacking)}.",
            advice="Have the EMS send them. Until then runs go by what was last sent or measured, so check that "
            "enough is committed for the coming peak.",
            subject_kind="forecast",
        )


def of_missed(workspace: Workspace, first: datetime, until: datetime, count: int) -> Condition:
    begin, end = workspace.local(first), workspace.local(until)
    return Condition(
        key=f"from {first.isoformat()}",
        priority=MEDIUM,
        title="A dispatch was missed" if count == 1 else f"{count:,} dispatches were missed",
        detail=f"Nothing was published or billed for the intervals from {begin:%d %b %H:%M} until {end:%d %b %H:%M}.",
        advice="The market has gone on from the present. Find in the server's log whether the scheduler was down "
        "or a run was slow, and settle that time by hand.",
    )


def _of_silence(workspace: Workspace, items: list[Watched], now: datetime) -> Condition:
    counts = " and ".join(f"{n} of {total} {kind}s" for kind, (n, total) in quality.heard(items, now).items())
    detail = f"{counts} have had a good value in the last five minutes. A dispatch needs half of each."
    if workspace.awaits_telemetry:
        return Condition("waiting", MEDIUM, "Waiting for telemetry", detail, "Have the EMS send it to the API.")
    advice = "The last look-ahead stands until it is back. Check the EMS, its token and its link to this server."
    return Condition("lost", HIGH, "Telemetry is lost", detail, advice)


def _of_points(items: list[Watched], now: datetime) -> Iterator[Condition]:
    for trouble in ("bad", "missing", "stale"):
        found = [item for item in items if _trouble(item, now) == trouble]
        if len(found) > MOST_NAMED:
            yield Condition(
                key=trouble,
                priority=MEDIUM,
                title=f"Telemetry is {trouble} for {len(found):,} units and loads",
                detail=f"{_listed([item.code for item in found])}.",
                advice="Check the EMS. Units are taken to follow their basepoints, and loads their forecasts.",
            )
        else:
            yield from (_of_point(item, trouble) for item in found)


def _of_point(item: Watched, trouble: str) -> Condition:
    causes = {"missing": "It has never reported.", "stale": "It has not reported for over two minutes."}
    action = (
        "Call the plant, and override its limits if it is elsewhere." if item.kind == "unit" else "Check its meter."
    )
    return Condition(
        # One key for all three, as one point going from bad to stale is one trouble.
        key=f"{item.kind} {item.code}",
        priority=MEDIUM,
        title=f"Telemetry of {'load ' * (item.kind == 'load')}{item.code} is {trouble}",
        detail=causes.get(trouble) or item.point["fault"],
        advice=f"Without a good value for two minutes, it is taken {_ESTIMATES[item.kind]}. {action}",
        subject_kind="unit" if item.kind == "unit" else "",
        subject=item.code if item.kind == "unit" else "",
    )


def _trouble(item: Watched, now: datetime) -> str:
    if item.point.get("fault"):
        return "bad"
    return "missing" if not item.point else "" if quality.is_fresh(item.point, now) else "stale"


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:MOST_NAMED]) + (f" and {len(names) - MOST_NAMED:,} more" if names[MOST_NAMED:] else "")
