"""Trade with the neighbours: desired net interchange, each interface, and each transaction's schedule."""

from collections import defaultdict
from datetime import datetime, timedelta

from django.utils.html import format_html

from console.dispatch import Dispatch
from console.live import Page, waiting
from console.viewer import Onlooker, Viewer, for_anyone
from console.widgets import marks
from console.widgets.charts import Chart
from console.widgets.tables import Column, Table
from market.access import Right, visible_transactions
from market.daily import all_values, value_at
from market.models import Award, Proxy, Transaction
from market.operations.awards import unfinished
from market.operations.schedules import QUARTER, Schedules, quarter_hour
from market.operations.transactions import open_from
from solver.rules.nyiso.transactions import EVALUATION_LEAD_MINUTES

_QUARTERS_LISTED = 8


def interchange(viewer: Viewer) -> Page:
    if not (dispatch := viewer.dispatch):
        return waiting("Interchange")
    schedules = _schedules(viewer)
    if not (proxies := schedules.proxies):
        return Page("interchange", "Interchange")
    awards, cut_mw = _awards(viewer), schedules.to_cut_mw()
    context = {
        "tiles": _tiles(viewer, dispatch, proxies, awards, cut_mw),
        "chart": _chart(viewer),
        "interfaces": _interfaces(viewer, dispatch, proxies, cut_mw),
        "transactions": _transactions(viewer, awards, cut_mw),
    }
    return Page("interchange", "Interchange", context)


@for_anyone
def _schedules(viewer: Onlooker) -> Schedules:
    return Schedules(viewer.workspace, viewer.workspace.reached)


@for_anyone
def _awards(viewer: Onlooker) -> list[Award]:
    return list(unfinished(viewer.workspace).select_related("transaction").order_by("start"))


def _net_mw(proxies: list[Proxy], awards: list[Award], quarter: datetime) -> float:
    return sum(a.transaction.net_mw(proxy, a.mw) for a in awards if a.start == quarter for proxy in proxies)


def _settled_until(viewer: Onlooker) -> datetime:
    """The end of the last hour whose transactions have been evaluated."""
    evaluated = viewer.workspace.reached + timedelta(minutes=EVALUATION_LEAD_MINUTES)
    return viewer.workspace.floor(evaluated, 60) + timedelta(hours=1)


def _tiles(
    viewer: Viewer, dispatch: Dispatch, proxies: list[Proxy], awards: list[Award], cut_mw: dict[Proxy, float]
) -> list[dict[str, str]]:
    now = quarter_hour(viewer.workspace, viewer.workspace.reached)
    later, now_mw = (now + QUARTER * count for count in range(1, _QUARTERS_LISTED)), _net_mw(proxies, awards, now)
    change = next((at for at in later if abs(_net_mw(proxies, awards, at) - now_mw) >= 0.05), now + QUARTER)
    settled_until, to_cut_mw = _settled_until(viewer), sum(map(abs, cut_mw.values()))
    return [
        {
            "label": "Desired net interchange",
            "tip": "Imports less exports, which generation is balanced against.",
            "value": marks.number(dispatch.posting.interchange_mw),
            "unit": "MW",
            "note": "Imports are positive",
        },
        {
            "label": f"Scheduled from {viewer.time(change)}",
            "value": marks.number(_net_mw(proxies, awards, change)),
            "unit": "MW",
            "note": "Binding" if change < settled_until else "Advisory",
        },
        {
            "label": "Next hourly evaluation",
            "value": viewer.time(settled_until - timedelta(minutes=EVALUATION_LEAD_MINUTES)),
            "note": f"For the hour from {viewer.time(settled_until)}",
        },
        {
            "label": "To cut",
            "value": marks.number(to_cut_mw),
            "unit": "MW",
            "note": "Every schedule fits its interface",
            "warning": marks.badge("Choose what to cut below", "high") if to_cut_mw else "",
        },
    ]


@for_anyone
def _chart(viewer: Onlooker) -> Chart:
    proxies, awards = _schedules(viewer).proxies, _awards(viewer)
    chart, now = Chart(viewer, "net", "Desired net interchange", "MW"), viewer.workspace.reached
    # A schedule is reached by the end of its quarter hour, and a posting by the end of its interval.
    posted = {min(p.start + timedelta(minutes=p.minutes), now + QUARTER): p.interchange_mw for p in viewer.history}
    quarters = sorted({award.start for award in awards if award.start + QUARTER > max(posted, default=now)})
    ahead = {quarter + QUARTER: _net_mw(proxies, awards, quarter) for quarter in quarters}
    binding = sorted((posted | {end: mw for end, mw in ahead.items() if end <= _settled_until(viewer)}).items())
    advisory = [*binding[-1:], *((end, mw) for end, mw in ahead.items() if end > _settled_until(viewer))]
    for label, points, dash in (("Binding", binding, "solid"), ("Advisory", advisory, "4px,3px")):
        chart.line(label, [end for end, _ in points], [mw for _, mw in points], 0, dash=dash)
    return chart


def _interfaces(viewer: Viewer, dispatch: Dispatch, proxies: list[Proxy], cut_mw: dict[Proxy, float]) -> Table:
    result = dispatch.result
    net_mw = dispatch.posted["interchange_mw"]
    price, loss = map(dispatch.binding, (result.proxy_lmp, result.proxy_lmp_loss))

    def limit(word: str) -> Column:
        name = f"{word.lower()}_limit_mw"

        def show(proxy: Proxy) -> str:
            words = marks.number(proxy.limits_mw[name], 0) or marks.quiet("None")
            return (
                words if proxy.limits_mw[name] == getattr(proxy, name) else marks.badge(f"Derated to {words}", "medium")
            )

        return Column(f"{word} limit", lambda proxy: proxy.limits_mw[name], "MW", 0, show)

    def to_cut(proxy: Proxy) -> str:
        if not (mw := cut_mw[proxy]):
            return marks.quiet("–")
        return marks.badge(f"{marks.number(abs(mw))} of {'imports' if mw > 0 else 'exports'}", "high")

    columns = [
        Column("Proxy bus", lambda proxy: proxy.code),
        Column("Tied at", lambda proxy: ", ".join(proxy.buses)),
        Column("Schedules", lambda proxy: "Quarter-hourly" if proxy.quarter_hourly else "Hourly"),
        Column("Net import", lambda proxy: net_mw[proxy.code], "MW", 1),
        limit("Import"),
        limit("Export"),
        Column("Ramp", lambda proxy: proxy.ramp_mw, "MW", 0),
        Column("To cut", lambda proxy: cut_mw[proxy], "MW", 1, to_cut),
        Column("LMP", lambda proxy: price[proxy.code], "$/MWh", 2),
        Column("Losses", lambda proxy: loss[proxy.code], "$/MWh", 2),
    ]
    if viewer.may(Right.INTERCHANGE):
        columns.append(
            Column("", show=lambda p: marks.dialog_button(viewer.url("derate-proxy", p.code), "Set limits", p))
        )
    return Table(viewer, "interfaces", "Interfaces", columns, proxies, "")


def _transactions(viewer: Viewer, awards: list[Award], cut_mw: dict[Proxy, float]) -> Table:
    by_transaction: dict[int, dict[float, Award]] = defaultdict(dict)
    for award in awards:
        by_transaction[award.transaction_id][award.start.timestamp()] = award
    first = quarter_hour(viewer.workspace, viewer.workspace.reached)

    def quarter(start: datetime) -> Column:
        def value(row: Transaction) -> float | None:
            return award.mw if (award := by_transaction[row.pk].get(start.timestamp())) else None

        def show(row: Transaction) -> str:
            if (award := by_transaction[row.pk].get(start.timestamp())) is None:
                return marks.quiet("–")
            words = marks.number(award.mw, 0)
            if award.mw < award.scheduled_mw:
                was = marks.quiet(f"of {marks.number(award.scheduled_mw, 0)}")
                return format_html("{}<br>{}", marks.badge(words, "notice"), was)
            return words if award.is_binding else marks.advisory(words)

        return Column(viewer.time(start)[-5:], value, decimals=0, show=show)

    def state(row: Transaction) -> str:
        mine = by_transaction[row.pk].values()
        states = {award.state for award in mine if award.scheduled_mw > 0}
        if any(award.is_cut for award in mine) and not any(award.mw for award in mine if award.is_binding):
            return "Cut"
        if Award.State.SCHEDULED in states:
            return "Awaiting checkout"
        if Award.State.CHECKED_OUT in states:
            return "Checked out"
        if any(award.is_binding for award in mine):
            return "Not taken"
        if not row.is_confirmed:
            return "Waiting confirmation"
        return f"From {viewer.time(row.start)}" if row.start > viewer.now else "Not yet evaluated"

    def is_flowing(row: Transaction) -> bool:
        return any(award.is_binding and award.mw for award in by_transaction[row.pk].values())

    def state_mark(row: Transaction) -> str:
        if is_flowing(row) and any(row.net_mw(proxy, 1.0) * mw > 0 for proxy, mw in cut_mw.items()):
            return format_html("{}<br>{}", state(row), marks.badge("A cut would help", "medium"))
        return state(row)

    def buttons(row: Transaction) -> str:
        offered = []
        if viewer.may(Right.INTERCHANGE) and state(row) == "Awaiting checkout":
            offered.append(marks.dialog_button(viewer.url("check-out", row.code), "Check out", row))
        if viewer.may(Right.INTERCHANGE) and is_flowing(row):
            offered.append(marks.dialog_button(viewer.url("cut-transaction", row.code), "Cut", row))
        if viewer.may(Right.BID) and (moment := open_from(row)):
            question = f"Withdraw {row} from {viewer.time(moment)}?"
            offered.append(marks.post_button(viewer.url("withdraw-transaction", row.code), "Withdraw", row, question))
        return marks.together(offered)

    def price(row: Transaction) -> float | None:
        return None if row.price is None else value_at(row.price, viewer.workspace.local(max(first, row.start)))

    def name(row: Transaction) -> str:
        return format_html("{}<br>{}", row.code, marks.quiet(row.path))

    def category(row: Transaction) -> str:
        until = f"Until {viewer.time(row.end)}" if row.end else "Every day"
        return format_html("{}<br>{}", row.get_category_display(), marks.quiet(until))

    columns = [
        Column("Transaction", lambda row: row.code, show=name),
        Column("Class", Transaction.get_category_display, show=category),
        Column("Most bid", lambda row: max(all_values(row.mw)), "MW", 0),
        Column("Price", price, "$/MWh", 2, lambda row: marks.number(price(row), 2) or marks.quiet("Any")),
        *(quarter(first + QUARTER * count) for count in range(_QUARTERS_LISTED)),
        Column("State", state, show=state_mark),
        Column("", show=buttons),
    ]
    rows = visible_transactions(viewer.account, viewer.workspace).exclude(end__lte=first).order_by("pk")
    by_priority = sorted(
        (row for row in rows if row.end is None or row.end > row.start),
        key=lambda row: Transaction.Category.values.index(row.category),
    )
    return Table(
        viewer,
        "transactions",
        "Transactions, MW by quarter hour",
        columns,
        by_priority,
        "No transaction that you can see is bid.",
    )
