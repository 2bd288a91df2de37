"""The public downloads: in our own layout, and in NYISO's so that scripts written for its files read them."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from market.models import Workspace
from market.reports.public import PublicDay, Rows
from solver.formats.books import write_csv

_PRICES = ("lmp", "lmp_loss", "lmp_congestion")
_RESERVES = ("zone", "spin10", "nonsync10", "reserve30", "regulation", "regulation_movement")
_LIMITS = ("element", "contingency", "limit_mw", "shadow_price")
_LBMP = ("LBMP ($/MWHr)", "Marginal Cost Losses ($/MWHr)", "Marginal Cost Congestion ($/MWHr)")
_ANCILLARY = (
    *(
        "10 Min Spinning Reserve ($/MWHr)",
        "10 Min Non-Synchronous Reserve ($/MWHr)",
        "30 Min Operating Reserve ($/MWHr)",
    ),
    *("NYCA Regulation Capacity ($/MWHr)", "NYCA Regulation Movement ($/MW)"),
)
_FIRST_PTID = {"zone": 60_001, "bus": 100_001}


@dataclass(frozen=True)
class NyisoLayout:
    # The end of its file's name, after the date.
    name: str
    # After the time, the name and the PTID. With none, each zone is a column.
    headings: tuple[str, ...]
    is_hourly: bool = False
    has_time_zone: bool = False
    stamps_the_end: bool = False
    decimals: int = 2


@dataclass(frozen=True)
class Report:
    name: str
    title: str
    rows: Callable[[PublicDay], Rows]
    headings: tuple[str, ...]
    nyiso: NyisoLayout | None = None

    @property
    def is_day_ahead(self) -> bool:
        return self.name.startswith("day-ahead")


_ALL = (
    Report(
        "real-time-zones",
        "Real-time prices by zone",
        PublicDay.real_time_zones,
        ("zone", *_PRICES),
        NyisoLayout("realtime_zone", _LBMP, stamps_the_end=True),
    ),
    Report(
        "real-time-buses",
        "Real-time prices by bus",
        PublicDay.real_time_buses,
        ("bus", *_PRICES),
        NyisoLayout("realtime_gen", _LBMP, stamps_the_end=True),
    ),
    Report(
        "real-time-reserves",
        "Real-time reserve prices",
        PublicDay.real_time_reserves,
        _RESERVES,
        NyisoLayout("rtasp", _ANCILLARY, has_time_zone=True, stamps_the_end=True),
    ),
    Report("real-time-constraints", "Real-time limiting constraints", PublicDay.real_time_limits, _LIMITS),
    Report(
        "day-ahead-zones",
        "Day-ahead prices by zone",
        PublicDay.day_ahead_zones,
        ("zone", *_PRICES),
        NyisoLayout("damlbmp_zone", _LBMP, is_hourly=True),
    ),
    Report(
        "day-ahead-buses",
        "Day-ahead prices by bus",
        PublicDay.day_ahead_buses,
        ("bus", *_PRICES),
        NyisoLayout("damlbmp_gen", _LBMP, is_hourly=True),
    ),
    Report(
        "day-ahead-reserves",
        "Day-ahead reserve prices",
        PublicDay.day_ahead_reserves,
        _RESERVES[:-1],
        NyisoLayout("damasp", _ANCILLARY[:-1], is_hourly=True, has_time_zone=True),
    ),
    Report("day-ahead-constraints", "Day-ahead limiting constraints", PublicDay.day_ahead_limits, _LIMITS),
    Report(
        "day-ahead-capability",
        "Transfer capability",
        PublicDay.capability,
        ("path", "total_mw", "firm_mw", "non_firm_mw"),
    ),
    Report("day-ahead-regulators", "Phase-angle regulator flows", PublicDay.regulators, ("branch", "flow_mw")),
    Report(
        "load",
        "Metered load by zone",
        PublicDay.load,
        ("zone", "load_mw"),
        NyisoLayout("pal", ("Load",), has_time_zone=True, decimals=1),
    ),
    Report(
        "load-forecast",
        "Load forecast for six days",
        PublicDay.load_forecast,
        ("zone", "load_mw"),
        NyisoLayout("isolf", (), is_hourly=True, decimals=0),
    ),
    Report(
        "guarantees", "Total guarantees", PublicDay.guarantees, ("version", "day_ahead", "real_time", "aborted_starts")
    ),
)
REPORTS = {report.name: report for report in _ALL}


def file_of(report: Report, workspace: Workspace, day: date, *, is_nyiso: bool) -> tuple[str, bytes]:
    """Its name and content."""
    public = PublicDay(workspace, day)
    if is_nyiso and report.nyiso:
        return f"{day:%Y%m%d}{report.nyiso.name}.csv", write_csv(_as_nyiso(report, report.nyiso, public))

    def cell(value: Any) -> Any:
        if isinstance(value, datetime):
            return workspace.local(value).isoformat()
        return round(value, 6) + 0.0 if isinstance(value, float) else value

    headings = ["start", "end", *report.headings]
    rows = (map(cell, row[: len(headings)]) for row in report.rows(public))
    return f"{day}-{report.name}.csv", write_csv([headings, *rows])


def _as_nyiso(report: Report, layout: NyisoLayout, public: PublicDay) -> Rows:
    def stamp(moment: datetime) -> list[str]:
        local = public.workspace.local(moment)
        return [f"{local:%m/%d/%Y %H:%M}" + ":00" * (not layout.is_hourly), *[f"{local:%Z}"] * layout.has_time_zone]

    def figure(value: float) -> Decimal:
        return Decimal(f"{value:.{layout.decimals}f}") + 0

    if not layout.headings:
        by_hour: dict[datetime, dict[str, Decimal]] = defaultdict(dict)
        for start, _, zone, mw in report.rows(public):
            by_hour[start][zone] = figure(mw)
        yield ["Time Stamp", *next(iter(by_hour.values())), "NYISO"]
        yield from ([*stamp(start), *zones.values(), sum(zones.values())] for start, zones in by_hour.items())
        return
    yield ["Time Stamp", *["Time Zone"] * layout.has_time_zone, "Name", "PTID", *layout.headings]
    places = list(public.zone_of) if report.headings[0] == "bus" else public.zones_and_proxies
    ptids = {name: _FIRST_PTID[report.headings[0]] + at for at, name in enumerate(places)}
    for start, end, name, *values in report.rows(public):
        if layout.headings == _LBMP:
            # NYISO's price is energy plus losses less congestion.
            values[2] = -values[2]
        ptid = ptids[name]
        yield [
            *stamp(end if layout.stamps_the_end else start),
            name,
            ptid,
            *map(figure, values[: len(layout.headings)]),
        ]
