"""Statements: the whole market's day, one participant's, and one resource's down to its intervals."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from django.http import Http404

from console.live import Page
from console.viewer import Viewer
from console.widgets import marks
from console.widgets.tables import Column, Table
from market.access import Right
from market.models import Participant, Pruning, Settlement, StatementLine
from market.settlement import books, charges, lines, rents, statements
from market.settlement.determinants import ZERO, Determinant, Kind
from solver.case import id_order

_GROUPS: dict[str, Callable[[str], bool]] = {
    "Energy traded": lambda charge: charge in lines.ENERGY,
    "Reserves and regulation": lambda charge: lines.SERVICES in (charge, lines.pool_of(charge)),
    "Guarantees and uplift": lambda charge: lines.UPLIFT in (charge, lines.pool_of(charge)),
    "Deviations": lambda charge: lines.CREDIT in (charge, lines.pool_of(charge)),
}
_SHORTFALLS = (charges.DA_GUARANTEE, charges.RT_GUARANTEE)


class Traced(NamedTuple):
    row: Determinant
    posting_id: int
    run_id: int
    entries: dict[str, charges.Entry]


def chosen(viewer: Viewer) -> tuple[Settlement | None, Participant | None]:
    """By default the latest version of the latest day. A participant can choose only itself."""
    query, issued = viewer.query, Settlement.objects.filter(workspace=viewer.workspace).select_related("correction")
    try:
        issued = issued.filter(day=date.fromisoformat(query.get("day", ""))) if query.get("day") else issued
        issued = issued.filter(version=int(query.get("version", "")[:9])) if query.get("version") else issued
    except ValueError:
        raise Http404 from None
    participant = viewer.account.participant
    if (code := query.get("participant")) and viewer.may(Right.SEE_ALL):
        participant = Participant.objects.filter(code=code).first()
    if code and (participant is None or participant.code != code):
        raise Http404
    return None if viewer.workspace.as_of_run else issued.order_by("day", "version").last(), participant


def statement(viewer: Viewer) -> Page:
    settlement, participant = chosen(viewer)
    if settlement is None:
        return Page("statement", "Statements", {"participant": participant})
    shown = statements.visible_lines(viewer.account, settlement)
    own = list(shown.filter(participant=participant) if participant else shown)
    context = _heading(viewer, settlement, participant) | {"rents": _rents(viewer, settlement)}
    if participant:
        context |= {"tiles": _tiles(own, settlement), "lines": _lines(viewer, settlement, own)}
    else:
        context["participants"] = _participants(viewer, settlement, own)
    return Page("statement", "Statements", context)


def trace(viewer: Viewer) -> Page:
    (settlement, participant), resource = chosen(viewer), viewer.query.get("id", "")
    if settlement is None or participant is None:
        raise Http404
    shown = statements.visible_lines(viewer.account, settlement)
    if not (own := list(shown.filter(participant=participant, resource=resource))):
        raise Http404
    is_pruned = Pruning.covers_day(viewer.workspace, settlement.day)
    traced = [] if is_pruned else _traced(settlement, settlement.through, participant.code, resource)
    starts = lines.guaranteed_starts(each.row for each in traced)
    context = _heading(viewer, settlement, participant) | {
        "resource": resource,
        "lines": _lines(viewer, settlement, own, is_one=True),
        "intervals": _intervals(viewer, traced),
        "is_guaranteed": any(each.row.guaranteed for each in traced),
        "starts": [money(starts[name]) for name in _SHORTFALLS],
        "is_load": any(line.charge in (lines.UPLIFT, lines.SERVICES, lines.CREDIT) for line in own),
    }
    return Page("trace", f"Statement for {resource}", context)


def money(amount: Decimal) -> str:
    return f"{'−' * (amount < 0)}${abs(amount):,.2f}"


def _url(viewer: Viewer, name: str, settlement: Settlement, participant: Participant | None, **more: object) -> str:
    query = {"day": settlement.day, "version": settlement.version, "participant": participant and participant.code}
    return viewer.url_in(viewer.workspace.slug, name, **{k: v for k, v in (query | more).items() if v})


def _heading(viewer: Viewer, settlement: Settlement, participant: Participant | None) -> dict[str, Any]:
    issued = Settlement.objects.filter(workspace=viewer.workspace).order_by("day", "version")
    others = [
        (issued.filter(day__lt=settlement.day).last(), "Day before"),
        *((each, f"Version {each.version}") for each in issued.filter(day=settlement.day).exclude(pk=settlement.pk)),
        (issued.filter(day__gt=settlement.day).order_by("day", "-version").first(), "Day after"),
    ]
    correction = settlement.correction
    return {
        "settlement": settlement,
        "participant": participant,
        "state": marks.badge("Whole day")
        if settlement.is_final
        else marks.badge(f"So far, to {viewer.time(settlement.through)}", "notice"),
        "corrected": correction and f"the prices of {viewer.time(correction.posting.start)}",
        "others": [(_url(viewer, "statements", each, participant), label) for each, label in others if each],
        "statement_url": _url(viewer, "statements", settlement, participant),
        "market_url": viewer.may(Right.SEE_ALL) and participant and _url(viewer, "statements", settlement, None),
        "determinants_url": not Pruning.covers_day(viewer.workspace, settlement.day)
        and _url(viewer, "determinants", settlement, participant),
    }


def _sum(own: Sequence[StatementLine], group: str = "", field: str = "amount") -> Decimal:
    return sum((getattr(line, field) for line in own if not group or _GROUPS[group](line.charge)), ZERO)


def _tiles(own: list[StatementLine], settlement: Settlement) -> list[dict[str, str]]:
    def tile(label: str, group: str = "") -> dict[str, str]:
        change = settlement.version > 1 and _sum(own, group, "change")
        note = f"{'+' * (change > 0)}{money(change)} on version {settlement.version - 1}" if change else ""
        return {"label": label, "value": money(_sum(own, group)), "note": note}

    return [tile("Total"), *(tile(group, group) for group in _GROUPS)]


def _dollars(label: str, value: Callable[[Any], Decimal | None]) -> Column:
    def show(row: Any) -> str:
        return "" if (amount := value(row)) is None else f"{lines.cents(amount):,.2f}".replace("-", "−")

    return Column(label, value, "$", 2, show)


def _participants(viewer: Viewer, settlement: Settlement, shown: list[StatementLine]) -> Table:
    own = defaultdict(list)
    for line in shown:
        own[line.participant].append(line)

    def link(owner: Participant | None) -> str:
        return marks.link(_url(viewer, "statements", settlement, owner), owner) if owner else "Nobody"

    def total(label: str, group: str = "", field: str = "amount") -> Column:
        return _dollars(label, lambda owner: _sum(own[owner], group, field))

    columns = [Column("Participant", str, show=link), *(total(group, group) for group in _GROUPS), total("Total")]
    columns += [total("Change", field="change")] * (settlement.version > 1)
    return Table(viewer, "participants", "Paid to each participant", columns, sorted(own, key=str), "")


def _lines(viewer: Viewer, settlement: Settlement, own: list[StatementLine], *, is_one: bool = False) -> Table:
    def link(line: StatementLine) -> str:
        return marks.link(_url(viewer, "trace", settlement, line.participant, id=line.resource), line.resource)

    columns = [
        *[Column("Resource", lambda line: line.resource, show=link)] * (not is_one),
        Column("Line", lambda line: line.charge),
        Column("Quantity", lambda line: line.mwh or None, "MWh", 3),
        _dollars("Amount", lambda line: line.amount),
    ]
    if settlement.version > 1:
        columns.append(_dollars(f"Version {settlement.version - 1}", lambda line: line.previous))
        columns.append(_dollars("Change", lambda line: line.change or None))
    rows = sorted(
        (line for line in own if line.mwh or line.amount or line.previous), key=lambda n: id_order(n.resource)
    )
    return Table(
        viewer,
        "lines",
        "Lines",
        columns,
        rows,
        "Nothing was bought or sold.",
        page_rows=20,
        is_plain=is_one and len(rows) <= 20,
    )


def _rents(viewer: Viewer, settlement: Settlement) -> Table:
    amounts = {name: Decimal(text) for name, text in settlement.rents.items()}
    rows = [name for name in rents.MEANINGS if amounts[name] or name == rents.UNEXPLAINED]
    columns = [
        Column("Reason", str),
        _dollars("Amount", amounts.get),
        Column("What it is", rents.MEANINGS.get, wraps=True),
    ]
    title = f"The whole market's energy charges less payments: {money(sum(amounts.values(), ZERO))}"
    return Table(viewer, "rents", title, columns, rows, "")


@lru_cache(maxsize=16)
def _traced(settlement: Settlement, _through: object, participant: str, resource: str) -> list[Traced]:
    """Kept, because every push would read the whole day again."""
    found = list(
        books.determinants(
            settlement, lambda cells: (cells["participant"], cells["resource"]) == (participant, resource)
        )
    )
    entries = map(charges.Charging(books.tariff_of(settlement)).entries, (row for _, row, _ in found))
    return [
        Traced(row, interval.posting_id, interval.run_id, each)
        for (interval, row, _), each in zip(found, entries, strict=True)
    ]


def _intervals(viewer: Viewer, traced: list[Traced]) -> Table:
    def figure(label: str, name: str, unit: str, decimals: int) -> Column:
        return Column(label, lambda each: float(getattr(each.row, name)), unit, decimals)

    def amount(charge: str) -> Column:
        label = charge.replace("guarantee", "shortfall")
        return _dollars(
            label, lambda each: round(each.entries[charge].sixtieths / 60, 6) if charge in each.entries else None
        )

    def run(each: Traced) -> str:
        return (
            marks.link(viewer.url("run", each.run_id), each.run_id) if viewer.may(Right.SEE_ALL) else str(each.run_id)
        )

    paid = dict.fromkeys(charge for each in traced for charge, entry in each.entries.items() if entry.sixtieths)
    columns = [
        Column("From", lambda each: each.row.start),
        figure("Length", "minutes", "min", 0),
        Column("Dispatch", lambda each: each.run_id, decimals=0, show=run),
        figure("Day-ahead", "da_energy_mw", "MW", 1),
        figure("Its price", "da_lmp", "$/MWh", 2),
        *[figure("Basepoint", "basepoint_mw", "MW", 1)] * (traced[0].row.kind == Kind.RESOURCE if traced else 0),
        figure("Actual", "actual_mw", "MW", 1),
        figure("Real-time price", "rt_lmp", "$/MWh", 2),
        *map(amount, paid),
    ]
    return Table(
        viewer, "intervals", "Intervals", columns, traced, "This day’s intervals have been pruned.", page_rows=24
    )
