"""A result as a page of terminal text."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from solver import Result
from solver.case.result import PASS_TITLES, DayAhead

_MOST_ROWS = 12
_MOST_INTERVALS = 6


def print_result(console: Console, title: str, result: Result) -> None:
    if result.status == "failed":
        console.print(f"{title}: failed: {result.error}", soft_wrap=True)
        return
    gap = f", gap {result.gap:.3%}" if result.run != "rtd" else ""
    console.print(f"{title}: {result.status}, verified", style="bold", soft_wrap=True)
    console.print(
        f"{result.run.upper()} under {result.rules} rules, {sum(result.intervals):g} minutes from "
        f"{result.start.isoformat()}: cost ${result.cost:,.2f}{gap}, in {sum(result.seconds.values()):.2f} s",
        soft_wrap=True,
    )
    times = [f"{moment:%H:%M}" for moment in result.lmp.index.tz_convert(result.start.tzinfo)]
    basepoints = result.basepoint_mw[result.basepoint_mw.abs().max().sort_values(ascending=False, kind="stable").index]
    _print_table(console, "Basepoint, MW", times, list(basepoints.items()))
    if len(result.lmp.columns) <= _MOST_ROWS:
        _print_table(console, "LMP, $/MWh", times, list(result.lmp.items()))
    else:
        spread = [
            (name, result.lmp.agg(how, axis=1))
            for name, how in (("highest", "max"), ("median", "median"), ("lowest", "min"))
        ]
        _print_table(console, "LMP, $/MWh", times, spread)
    binding = sorted(
        (row for row in result.constraints if any(row.shadow_price)), key=lambda row: -max(row.shadow_price)
    )
    _print_table(console, "Shadow price, $/MWh", times, [(row.id, row.shadow_price) for row in binding])
    reserve_prices = [
        (f"{product} in {zone}", prices)
        for product, table in result.reserve_price.items()
        for zone, prices in table.items()
    ]
    _print_table(console, "Reserve price, $/MWh", times, [row for row in reserve_prices if any(row[1])])
    _print_table(console, "Violation, MW", times, list(result.violations_mw().items()))
    if result.day_ahead:
        _print_passes(console, result.day_ahead)
    for notice in result.notices:
        console.print(f"Notice: {notice}", soft_wrap=True)
    console.print()


def _print_passes(console: Console, day_ahead: DayAhead) -> None:
    table = Table("Pass", box=box.SIMPLE_HEAD)
    for heading in ("Peak load, MW", "Cost, $", "Gap"):
        table.add_column(heading, justify="right")
    for name, each in day_ahead.passes.items():
        cost = "" if each.cost is None else f"{each.cost:,.2f}"
        table.add_row(f"{name} {PASS_TITLES[name]}", f"{max(each.load_mw):,.1f}", cost, f"{each.gap:.3%}")
    console.print(table)


def _print_table(console: Console, heading: str, times: list[str], rows: Sequence[tuple[str, Iterable[float]]]) -> None:
    if not rows:
        return
    left_out = [
        f"{count} more {what}"
        for count, what in ((len(rows) - _MOST_ROWS, "rows"), (len(times) - _MOST_INTERVALS, "intervals"))
        if count > 0
    ]
    caption = f"{' and '.join(left_out)} in --json" if left_out else None
    table = Table(heading, box=box.SIMPLE_HEAD, caption=caption, caption_justify="left")
    for time in times[:_MOST_INTERVALS]:
        table.add_column(time, justify="right", no_wrap=True)
    for name, values in rows[:_MOST_ROWS]:
        table.add_row(name, *(f"{value:,.2f}" for value in list(values)[:_MOST_INTERVALS]))
    console.print(table)
