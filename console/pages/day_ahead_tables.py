"""The day-ahead page's tables, most with a column for each hour of the market day."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from console.viewer import Viewer
from console.widgets import marks
from console.widgets.glossary import PRODUCT_NAMES
from console.widgets.tables import Column, Table
from market.access import Right, visible_transactions
from market.models import ContractHour, Term
from market.operations.day_ahead.non_firm import hours_ahead
from market.operations.day_ahead.terms import visible_terms
from solver import SaveCase
from solver.case.result import PASS_TITLES, DayAhead, by_item

_ROWS = 12


class Hours:
    def __init__(self, viewer: Viewer, saved: SaveCase) -> None:
        inputs = saved.case.day_ahead
        self.viewer, self.result = viewer, saved.result
        self.count = (inputs and inputs.market_intervals) or len(saved.case.intervals)
        self.firm = {contract.id for contract in (inputs.bilaterals if inputs else ()) if contract.firm}
        self.regulators = list(inputs.regulators if inputs else ())
        self.begins = list(saved.result.lmp.index[: self.count].to_pydatetime())

    def table(
        self,
        name: str,
        title: str,
        first: Sequence[Column],
        rows: Mapping[Any, Sequence[float | None]],
        decimals: int = 0,
    ) -> Table | None:
        def hour(at: int) -> Column:
            local = self.viewer.workspace.local(self.begins[at])
            return Column(f"{local:%H}{' again' * local.fold}", lambda row: rows[row][at], decimals=decimals)

        columns = [*first, *map(hour, range(self.count))]
        return Table(self.viewer, name, title, columns, list(rows), "", page_rows=_ROWS) if rows else None

    def is_shown(self, kind: str) -> Callable[[str], bool]:
        """Whether the viewer may see what became of a bid or a contract."""
        own = set(
            visible_terms(self.viewer.account, self.viewer.workspace, has_ended=True)
            .filter(kind=kind)
            .values_list("code", flat=True)
        )
        return own.__contains__


def schedule(hours: Hours, decided: DayAhead, name: str) -> Table | None:
    """A pass that only commits gives 1 for online. An hour offline is left empty."""
    viewer, summary, count = hours.viewer, decided.passes[name], hours.count
    units, is_own_bid = set(viewer.units.values_list("code", flat=True)), hours.is_shown(Term.Kind.BID)
    amounts = summary.basepoint_mw if len(summary.basepoint_mw.columns) else summary.online
    online = by_item(summary.online)
    rows: dict[Any, list[Any]] = {
        code: [mw if is_on == 1 or mw else None for mw, is_on in zip(values[:count], online[code], strict=False)]
        for code, values in by_item(amounts.astype(float)).items()
        if code in units or is_own_bid(code)
    }
    traded = visible_transactions(viewer.account, viewer.workspace).values_list("code", flat=True)
    rows |= {code: mw.tolist()[:count] for code, mw in summary.transaction_mw.filter(traded).items()}
    total = {code: sum(filter(None, values)) for code, values in rows.items()}
    reasons = {
        "Mitigated": decided.mitigated,
        "Reliability": decided.reliability_online,
        "Forecast": decided.forecast_online,
    }

    flagged = {word: by_item(flags) for word, flags in reasons.items()}

    def notes(code: str) -> list[str]:
        return [word for word, flags in flagged.items() if any(flags.get(code, ())[:count])]

    first = [
        Column("Name", str, show=lambda code: marks.link(viewer.url("unit", code), code) if code in units else code),
        Column(
            "Note",
            lambda code: ", ".join(notes(code)),
            show=lambda code: marks.together(marks.badge(word, "notice") for word in notes(code)),
        ),
        Column("Total", total.__getitem__, decimals=0),
    ]
    title = (
        "Schedules, MW"
        if name == "5"
        else f"Pass {name}: {PASS_TITLES[name].lower()}, "
        + ("MW" if amounts is summary.basepoint_mw else "1 for online")
    )
    order = sorted(rows, key=lambda code: (not notes(code), code in units, -abs(total[code])))
    return hours.table("schedule", title, first, {code: rows[code] for code in order})


def awards(hours: Hours) -> Table | None:
    units = set(hours.viewer.units.values_list("code", flat=True))
    rows = {
        (code, PRODUCT_NAMES[product]): [each or None for each in mw]
        for product, table in hours.result.reserve_mw.items()
        for code, mw in by_item(table).items()
        if code in units and any(mw[: hours.count])
    }
    first = [Column("Unit", lambda row: row[0]), Column("Product", lambda row: row[1])]
    return hours.table("awards", "Reserve and regulation awards, MW", first, rows)


def regulators(hours: Hours) -> Table | None:
    rows = {branch: hours.result.dc_flow_mw[branch].tolist() for branch in hours.regulators}
    return hours.table("regulators", "Phase-angle regulator flows, MW", [Column("Branch", str)], rows)


def prices(hours: Hours) -> Table | None:
    result = hours.result
    found = {"Zone": result.zone_lmp, "External": result.proxy_lmp}
    priced = {product: table for product, table in result.reserve_price.items() if table.any(axis=None)}
    found |= {f"{PRODUCT_NAMES[product]}, zone": table for product, table in priced.items()}
    rows = {
        f"{kind} {name}": values
        for kind, table in (found | {"Bus": result.lmp}).items()
        for name, values in by_item(table).items()
    }
    return hours.table("prices", "Prices, $/MWh", [Column("Place", str)], rows, 2)


def limits(hours: Hours) -> Table | None:
    rows = {
        row.id: [price or None for price in row.shadow_price]
        for row in hours.result.constraints
        if any(row.shadow_price[: hours.count])
    }
    return hours.table("limits", "Limiting constraints: shadow price, $/MWh", [Column("Constraint", str)], rows, 2)


def contracts(hours: Hours, decided: DayAhead) -> Table | None:
    is_own = hours.is_shown(Term.Kind.BILATERAL)
    rows = {code: mw.tolist() for code, mw in decided.bilateral_mw.items() if is_own(str(code))}
    charge = (decided.bilateral_mw * decided.bilateral_congestion).iloc[: hours.count].sum()
    first = [
        Column("Contract", str),
        Column("Congestion", lambda code: charge[code] if code in hours.firm else None, "$", 2),
    ]
    return hours.table("contracts", "Bilateral contracts, MW; non-firm ones are advisory", first, rows)


def capability(hours: Hours, decided: DayAhead) -> Table | None:
    words = {"total": "Total", "firm": "Available, firm", "non_firm": "Available, non-firm"}
    rows = {
        (path, words[kind]): decided.capability_mw[kind][path].tolist()
        for path in decided.capability_mw["total"]
        for kind in words
    }
    first = [Column("Path", lambda row: row[0]), Column("Capability", lambda row: row[1])]
    return hours.table("capability", "Transfer capability, MW", first, rows)


def non_firm(viewer: Viewer) -> Table | None:
    rows = (
        []
        if viewer.workspace.as_of_run
        else list(hours_ahead(viewer.workspace).filter(term__in=visible_terms(viewer.account, viewer.workspace)))
    )
    columns = [
        Column("Hour", lambda row: row.start),
        Column("Contract", lambda row: row.term.code),
        Column("Path", lambda row: "{source} to {sink}".format_map(row.term.values)),
        Column("Schedule", lambda row: row.mw, "MW", 1),
        Column("State", lambda row: row.get_state_display().capitalize()),
    ]
    is_waiting = any(
        row.start > viewer.workspace.reached and row.state == ContractHour.State.ADVISORY_ACCEPTED for row in rows
    )
    confirm = marks.post_button(viewer.url("confirm-non-firm"), "Confirm", "the non-firm schedules")
    buttons = confirm if is_waiting and viewer.may(Right.INTERCHANGE) else ""
    return (
        Table(viewer, "non_firm", "Non-firm contracts in real time", columns, rows, "", buttons=buttons)
        if rows
        else None
    )
