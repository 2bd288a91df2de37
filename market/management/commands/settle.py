import json
from argparse import ArgumentParser
from collections import defaultdict
from decimal import Decimal
from typing import Any, get_args
from zoneinfo import ZoneInfoNotFoundError

from rich import box
from rich.table import Table

from market.management.base import MarketCommand
from market.settlement.lines import Line, settle
from market.settlement.table import read_determinants
from market.settlement.tariff import Tariff
from solver import CaseError
from solver.case import Settings
from solver.case.case import Rules
from solver.formats import zone_named
from solver.formats.books import open_book


class Command(MarketCommand):
    help = "Settle a table of schedules, meter readings and prices. Needs no database."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", metavar="FILE", help="CSV or Excel, with a row for each resource and interval")
        parser.add_argument("--rules", choices=get_args(Rules), default="nyiso", help="default nyiso")
        parser.add_argument("--timezone", metavar="TZ", help="of the days, and of times without an offset")
        self.add_json_argument(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            zone = zone_named(options["timezone"]) if options["timezone"] else None
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise CaseError(f"--timezone: {options['timezone']!r} is not a zone such as America/New_York") from None
        rows, notices = read_determinants(open_book(options["file"]), zone)
        by_resource = defaultdict(list)
        for line in settle(rows, Tariff.of(options["rules"], Settings())):
            by_resource[line.resource].append(line)
        if self.as_json:
            total = {resource: float(_total(lines)) for resource, lines in by_resource.items()}
            lines = [_described(line) for own in by_resource.values() for line in own]
            self.stdout.write(json.dumps({"status": "ok", "total": total, "lines": lines, "notices": notices}))
            return
        table = Table("Resource", "Day", "Line", box=box.SIMPLE_HEAD)
        for heading in ("MWh", "Paid, $"):
            table.add_column(heading, justify="right", no_wrap=True)
        for resource, own in by_resource.items():
            for line in own:
                table.add_row(resource, str(line.day), line.charge, f"{line.mwh + 0:,.3f}", f"{line.amount:,.2f}")
            table.add_row(resource, "", "Total", "", f"{_total(own):,.2f}", style="bold", end_section=True)
        self.console.print(table)
        for notice in notices:
            self.console.print(f"Notice: {notice}", soft_wrap=True)


def _total(lines: list[Line]) -> Decimal:
    return sum((line.amount for line in lines), Decimal(0))


def _described(line: Line) -> dict[str, Any]:
    named = {"resource": line.resource, "participant": line.participant, "day": str(line.day), "charge": line.charge}
    return named | {"mwh": round(float(line.mwh), 6) + 0.0, "amount": float(line.amount)}
