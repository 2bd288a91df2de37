"""One local day's public figures, in our own signs. Each row begins with when its interval begins and ends."""

from collections import Counter
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from django.db.models import Sum

from market.models import BilledInterval, Bus, MarketDay, Posting, Proxy, Settlement, Workspace
from market.operations import store
from market.operations.forecasts.published import in_use
from market.operations.horizons import RTD_MINUTES
from market.operations.price_parts import price_parts
from market.operations.systems import series_of
from market.settlement import charges
from market.settlement.bid_terms import MovementBids
from market.settlement.determinants import Kind
from market.settlement.priced import PricedRun, priced_run
from solver.case import PRODUCTS
from solver.formats import zone_named

Rows = Iterator[list[Any]]
_HOUR = timedelta(hours=1)
_FORECAST_DAYS = 6


class PublicDay:
    def __init__(self, workspace: Workspace, day: date) -> None:
        self.workspace, self.day = workspace, day
        self._start = datetime.combine(day, time(), zone_named(workspace.timezone)).astimezone(UTC)
        self._end = workspace.midnight_after(self._start)

    @cached_property
    def zone_of(self) -> dict[str, str]:
        return dict(Bus.objects.filter(workspace=self.workspace).order_by("pk").values_list("code", "zone"))

    @property
    def zones_and_proxies(self) -> list[str]:
        proxies = Proxy.objects.filter(workspace=self.workspace).values_list("code", flat=True)
        return [*sorted(set(self.zone_of.values())), *sorted(proxies)]

    def real_time_zones(self) -> Rows:
        """Zones and neighbours: the price, its loss part and its congestion part. A correction moves only the first."""
        proxies = {proxy.code: proxy.buses for proxy in Proxy.objects.filter(workspace=self.workspace)}
        for span, posting in self._postings:
            values = store.unpack(posting.values)
            yield from ([*span, zone, lmp, *values["zone_parts"][zone]] for zone, lmp in posting.zone_lmp.items())
            for code, (above_buses, *parts) in values["proxy_parts"].items():
                at_buses = np.average([values["lmp"][bus] for bus in proxies[code]], weights=[*proxies[code].values()])
                yield [*span, code, float(at_buses + above_buses), *parts]

    def real_time_buses(self) -> Rows:
        for span, posting in self._postings:
            values = store.unpack(posting.values)
            parts = values["lmp_loss"], values["lmp_congestion"]
            yield from (
                [*span, bus, lmp, *(part.get(bus, 0.0) for part in parts)] for bus, lmp in values["lmp"].items()
            )

    def real_time_reserves(self) -> Rows:
        billed = dict(self._billed.values_list("posting_id", "movement_price"))
        for span, posting in self._postings:
            yield from self._reserves(span, posting.reserve_price, billed.get(posting.pk, 0.0))

    def real_time_limits(self) -> Rows:
        for span, posting in self._postings:
            for row in posting.constraints.all():
                yield from [[*span, row.element, row.contingency, row.limit_mw, row.shadow_price]] * bool(
                    row.shadow_price
                )

    def day_ahead_zones(self) -> Rows:
        for span, run, hour in self._hours:
            parts, result = price_parts(run.case, run.result, hour), run.result
            yield from (
                [*span, zone, lmp, *parts["zone_parts"][zone]] for zone, lmp in result.zone_lmp.iloc[hour].items()
            )
            for code, lmp in result.proxy_lmp.iloc[hour].items():
                yield [*span, code, lmp, *parts["proxy_parts"][code][1:]]

    def day_ahead_buses(self) -> Rows:
        for span, run, hour in self._hours:
            tables = run.result.lmp, run.result.lmp_loss, run.result.lmp_congestion
            yield from (
                [*span, *each] for each in zip(run.bus_ids, *(t.iloc[hour].tolist() for t in tables), strict=True)
            )

    def day_ahead_reserves(self) -> Rows:
        for span, run, hour in self._hours:
            prices = {product: table.iloc[hour].to_dict() for product, table in run.result.reserve_price.items()}
            bids = MovementBids(self.workspace, span[0], self._market.last_bid if self._market else None)
            yield from self._reserves(
                span, prices, bids.price(run, run.result.reserve_mw["regulation"].iloc[hour].to_dict())
            )

    def day_ahead_limits(self) -> Rows:
        for span, run, hour in self._hours:
            for row in (row for row in run.result.constraints if row.shadow_price[hour]):
                yield [*span, row.branch or row.interface, row.contingency, row.limit_mw[hour], row.shadow_price[hour]]

    def capability(self) -> Rows:
        for span, run, hour in self._hours:
            tables = run.result.day_ahead.capability_mw if run.result.day_ahead else {}
            for path in tables.get("total", ()):
                yield [*span, path, *(float(tables[kind][path].iloc[hour]) for kind in ("total", "firm", "non_firm"))]

    def regulators(self) -> Rows:
        for span, run, hour in self._hours:
            for branch in run.case.day_ahead.regulators if run.case.day_ahead else ():
                yield [*span, branch, float(run.result.dc_flow_mw[branch].iloc[hour])]

    def load(self) -> Rows:
        """Metered, by zone."""
        for interval in self._billed:
            zone_mw: Any = Counter(dict.fromkeys(self.zone_of.values(), 0.0))
            for cells in (cells for cells in store.unpack(interval.rows) if cells["kind"] == Kind.LOAD):
                for bus, weight in cells["weights"].items():
                    zone_mw[self.zone_of[bus]] -= weight * cells.get("actual_mw", 0.0)
            end = interval.start + timedelta(minutes=interval.minutes)
            yield from ([interval.start, end, zone, mw] for zone, mw in zone_mw.items())

    def load_forecast(self) -> Rows:
        """By zone and hour, for this day and five more."""
        series, end = in_use(self.workspace, series_of(self.workspace)), self._start
        for _ in range(_FORECAST_DAYS):
            end = self.workspace.midnight_after(end)
        hours = [self._start + _HOUR * count for count in range((end - self._start) // _HOUR)]
        bus_mw = series.to_buses @ series.forecast.load_mw.at(np.array([hour.timestamp() + 1_800 for hour in hours])).T
        zones = np.array([self.zone_of[bus] for bus in series.bus_ids])
        zone_mw = {zone: bus_mw[zones == zone].sum(axis=0).tolist() for zone in dict.fromkeys(zones.tolist())}
        yield from ([hour, hour + _HOUR, zone, mw[at]] for at, hour in enumerate(hours) for zone, mw in zone_mw.items())

    def guarantees(self) -> Rows:
        """The market's totals, in the latest version."""
        if found := Settlement.objects.filter(workspace=self.workspace, day=self.day).order_by("version").last():
            paid = dict(found.lines.values_list("charge").annotate(Sum("amount")).order_by())
            names = charges.DA_GUARANTEE, charges.RT_GUARANTEE, charges.ABORTED_START
            yield [self._start, found.through, found.version, *(float(paid.get(name, 0)) for name in names)]

    def _reserves(self, span: tuple[datetime, datetime], prices: dict[str, dict[str, float]], movement: float) -> Rows:
        for_movement = self.workspace.settings_in_force.movement_multiplier * movement
        for zone, regulation in prices["regulation"].items():
            reserves = (prices[product][zone] for product in PRODUCTS if product != "regulation")
            yield [*span, zone, *reserves, max(regulation - for_movement, 0.0), movement]

    @property
    def _billed(self) -> Any:
        billed = BilledInterval.objects.filter(workspace=self.workspace, start__gte=self._start, start__lt=self._end)
        return billed.order_by("start")

    @cached_property
    def _postings(self) -> list[tuple[tuple[datetime, datetime], Posting]]:
        """Each for as long as it stood within the day. The one in force is taken to last until the next is due."""
        postings = Posting.objects.filter(workspace=self.workspace, start__lt=self._end).order_by("pk")
        found = [
            *postings.filter(start__lt=self._start).reverse()[:1],
            *postings.filter(start__gte=self._start).prefetch_related("constraints"),
        ]
        due = self.workspace.floor(self.workspace.reached, RTD_MINUTES) + timedelta(minutes=RTD_MINUTES)
        edges = [*(max(posting.start, self._start) for posting in found), min(due, self._end)]
        return [(span, posting) for span, posting in zip(pairwise(edges), found, strict=True) if span[1] > span[0]]

    @cached_property
    def _market(self) -> MarketDay | None:
        return MarketDay.objects.posted(self.workspace).filter(start=self._start).first()

    @property
    def _hours(self) -> Iterator[tuple[tuple[datetime, datetime], PricedRun, int]]:
        """Of the day-ahead market, if it is posted."""
        if (day := self._market) and day.run:
            run = priced_run(day.run)
            for hour in range((self._end - self._start) // _HOUR):
                yield (self._start + _HOUR * hour, self._start + _HOUR * (hour + 1)), run, hour
