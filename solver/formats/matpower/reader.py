"""Builds a Case from a MATPOWER file's matrices."""

import math
from collections.abc import Iterator
from pathlib import Path

from solver.case import Branch, Bus, Case, DcLine, Resource
from solver.errors import CaseError
from solver.formats.assumptions import Assumptions
from solver.formats.items import build
from solver.formats.matpower.costs import linear_cost, offer_fields
from solver.formats.matpower.matrices import CaseFile, Row
from solver.formats.text import Text

# The file has no time, and the solver has no clock.
_START = "2000-01-01T00:00:00+00:00"
_HARD_LIMIT_PRICE = 1e6
_ISOLATED = 4


def parse_matpower(text: Text) -> Case:
    assumptions = Assumptions()
    assumptions.extend(text.assumptions)
    return _Reader(CaseFile(text), assumptions).case()


class _Reader:
    def __init__(self, file: CaseFile, assumptions: Assumptions) -> None:
        self.file = file
        self.assumptions = assumptions
        self.bus_rows: dict[str, Row] = {}
        for row in file.rows("bus"):
            if (first := self.bus_rows.setdefault(str(row.whole("BUS_I")), row)) is not row:
                raise row.refusal("BUS_I", f"duplicate bus {row.whole('BUS_I')}, also on line {first.line}")
        if not self.bus_rows:
            raise file.refusal("bus", "has no rows")
        self.isolated = {bus for bus, row in self.bus_rows.items() if row.whole("BUS_TYPE") == _ISOLATED}
        self.gen_rows = file.rows("gen")
        sizes_mw = [row.number(column) for row in self.bus_rows.values() for column in ("PD", "GS")]
        sizes_mw += [row.limit(column) for row in self.gen_rows for column in ("PMIN", "PMAX")]
        # Stands in for Inf: more than everything else together can give or take, yet of the case's own magnitude.
        self.unlimited_mw = 2 * sum(abs(mw) for mw in sizes_mw if math.isfinite(mw))

    def case(self) -> Case:
        if "version" in self.file and self.file.scalar("version") not in (1, 2):
            raise self.file.refusal("version", f"must be 1 or 2, not {self.file.scalar('version'):g}")
        self.assumptions.add(
            "MATPOWER case: one 60-minute DC dispatch, without ramps, angle limits, voltages or reactive power."
        )
        self.assumptions.add(f"Shortage, surplus and overloads cost ${_HARD_LIMIT_PRICE:,.0f}/MWh, as hard limits.")
        if unused := [f"mpc.{field}" for field in self.file.unused_fields if field != "areas"]:
            self.assumptions.add("Fields that are not read", *unused)
        hard_limit = [[None, _HARD_LIMIT_PRICE]]
        document = {
            "name": self.file.name or Path(self.file.source).stem,
            "start": _START,
            "intervals": [60],
            "settings": dict.fromkeys(("shortage_curve", "surplus_curve", "transmission_curve"), hard_limit),
            "buses": list(self._buses()),
            "branches": list(self._branches()),
            "resources": list(self._resources()),
            "dc_lines": list(self._dc_lines()),
        }
        return Case.from_dict(document | {"assumptions": self.assumptions.sentences()}, self.file.source)

    def _names(self, field: str, count: int, column: int = 0) -> list[str | None]:
        """One column of a list of names; all None unless it has a name for each of `count` items."""
        rows = self.file.names(field)
        if len(rows) == 1 and count > 1:
            rows = [[name] for name in rows[0]]
        if rows and len(rows) != count:
            self.assumptions.add("Lists of names with the wrong length are not read", f"mpc.{field}")
        if len(rows) != count:
            return [None] * count
        return [row[column] or None if column < len(row) else None for row in rows]

    def _buses(self) -> Iterator[Bus]:
        for (bus, row), name in zip(self.bus_rows.items(), self._names("bus_name", len(self.bus_rows)), strict=True):
            load_mw = row.number("PD") + row.number("GS")
            if bus in self.isolated:
                load_mw = 0.0
                self.assumptions.add("Isolated buses (type 4) have no load, and nothing at them is in service", bus)
            elif row.number("GS"):
                self.assumptions.add("Shunt conductance GS counts as load at buses", bus)
            yield build(Bus, row.place, id=bus, name=name, zone=row.whole("BUS_AREA"), load_mw=load_mw)

    def _ends(self, row: Row) -> tuple[str, str, bool]:
        """A link's buses, and whether it is in service."""
        from_bus, to_bus = row.bus("F_BUS", self.bus_rows), row.bus("T_BUS", self.bus_rows)
        return from_bus, to_bus, row.number("BR_STATUS") > 0 and self.isolated.isdisjoint((from_bus, to_bus))

    def _branches(self) -> Iterator[Branch]:
        base_mva = self.file.scalar("baseMVA")
        if not 0 < base_mva < math.inf:
            raise self.file.refusal("baseMVA", f"must be above zero, but is {base_mva:g}")
        if base_mva != 100:
            self.assumptions.add(f"Branch impedances were converted from {base_mva:g} MVA to 100 MVA.")
        for row in self.file.rows("branch"):
            branch = f"L{row.index}"
            from_bus, to_bus, in_service = self._ends(row)
            if from_bus == to_bus:
                self.assumptions.add("Branches from a bus to itself are left out", branch)
                continue
            limit_mw, emergency_limit_mw = self._ratings(row, branch)
            yield build(
                Branch,
                row.place,
                id=branch,
                from_bus=from_bus,
                to_bus=to_bus,
                x=row.number("BR_X") * (100 / base_mva),
                r=row.number("BR_R") * (100 / base_mva),
                tap=row.number("TAP") or None,
                shift_deg=row.number("SHIFT") or None,
                limit_mw=limit_mw,
                emergency_limit_mw=emergency_limit_mw,
                in_service=None if in_service else False,
            )

    def _ratings(self, row: Row, branch: str) -> tuple[float | None, float | None]:
        limit_mw = row.limit("RATE_A")
        if limit_mw < 0:
            raise row.refusal("RATE_A", f"must not be negative, but is {limit_mw:g}")
        if limit_mw in (0, math.inf):
            return None, None
        for column in ("RATE_C", "RATE_B"):
            if limit_mw < row.limit(column) < math.inf:
                self.assumptions.add(f"{column} is the emergency limit of branches", branch)
                return limit_mw, row.limit(column)
        return limit_mw, None

    def _limits(self, row: Row, item: str) -> tuple[float, float]:
        min_mw, max_mw = row.limit("PMIN"), row.limit("PMAX")
        if min_mw > max_mw:
            raise row.refusal("PMIN", f"{min_mw:g} is above PMAX {max_mw:g}")
        if min_mw == -math.inf or max_mw == math.inf:
            self.assumptions.add(f"Infinite limits are taken as ±{self.unlimited_mw:g} MW", item)
        return (
            -self.unlimited_mw if min_mw == -math.inf else min_mw,
            self.unlimited_mw if max_mw == math.inf else max_mw,
        )

    def _cost_rows(self) -> list[Row]:
        if "gencost" not in self.file:
            raise CaseError(
                f"{self.file.source}: mpc.gencost is missing; a power-flow case has no costs to dispatch by"
            )
        rows, count = self.file.rows("gencost"), len(self.gen_rows)
        if len(rows) not in (count, 2 * count):
            raise self.file.refusal("gencost", f"has {len(rows)} rows, but mpc.gen has {count}")
        if len(rows) > count:
            self.assumptions.add("The reactive power costs in the second half of mpc.gencost are not read.")
        return rows[:count]

    def _resource_ids(self) -> list[str]:
        count = len(self.gen_rows)
        names = [name for name in self._names("gen_name", count) if name]
        if len(set(names)) == count and all(len(name) <= 100 and name.isprintable() for name in names):
            return names
        if names:
            self.assumptions.add("mpc.gen_name does not give each generator an id of its own; they are G1, G2, …")
        return [f"G{row.index}" for row in self.gen_rows]

    def _resources(self) -> Iterator[Resource]:
        count = len(self.gen_rows)
        labels = self._names("genfuel", count), self._names("gen_name", count, 2), self._names("gentype", count)
        fuels = [next(filter(None, candidates), None) for candidates in zip(*labels, strict=True)]
        for row, cost, resource, fuel in zip(
            self.gen_rows, self._cost_rows(), self._resource_ids(), fuels, strict=True
        ):
            bus = row.bus("GEN_BUS", self.bus_rows)
            online = row.number("GEN_STATUS") > 0 and bus not in self.isolated
            try:
                min_mw, max_mw = self._limits(row, resource)
                offer = offer_fields(cost, min_mw, max_mw, resource, self.assumptions)
            except CaseError:
                if online:
                    raise
                # MATPOWER never looks at these, so files carry placeholders there.
                self.assumptions.add("Generators out of service with unusable limits or costs are left out", resource)
                continue
            if not online:
                self.assumptions.add("Generators out of service stay offline", resource)
            yield build(
                Resource,
                row.place,
                id=resource,
                bus=bus,
                fuel=fuel,
                min_mw=min_mw,
                max_mw=max_mw,
                online=None if online else False,
                startup_cost=cost.number("STARTUP") or None,
                **offer,
            )

    def _dc_lines(self) -> Iterator[DcLine]:
        rows = self.file.rows("dcline") if "dcline" in self.file else []
        costs = self.file.rows("dclinecost") if "dclinecost" in self.file else []
        if costs and len(costs) != len(rows):
            raise self.file.refusal("dclinecost", f"has {len(costs)} rows, but mpc.dcline has {len(rows)}")
        for row in rows:
            yield from self._dc_line(row, costs[row.index - 1] if costs else None)

    def _dc_line(self, row: Row, cost: Row | None) -> Iterator[DcLine]:
        line = f"DC{row.index}"
        from_bus, to_bus, in_service = self._ends(row)
        min_mw, max_mw = self._limits(row, line)
        constant, price = linear_cost(cost) if cost and in_service else (0.0, 0.0)
        if in_service:
            self.assumptions.add("DC lines are dispatched, as in MATPOWER after toggle_dcline", line)
        if constant:
            self.assumptions.add("The constant term of a DC line's cost is left out", line)
        loss_fraction = row.number("LOSS1")
        split = loss_fraction > 0 and min_mw < 0
        yield build(
            DcLine,
            row.place,
            id=line,
            from_bus=from_bus,
            to_bus=to_bus,
            in_service=in_service,
            min_mw=0.0 if split else min_mw,
            max_mw=max(max_mw, 0.0) if split else max_mw,
            loss_mw=row.number("LOSS0"),
            loss_fraction=loss_fraction,
            cost_per_mwh=price,
        )
        if split:
            self.assumptions.add("Reverse flow has a DC line of its own, and loses power where MATPOWER's gains", line)
            # The file's limits and price apply at the from bus, which is now the receiving end.
            delivered = 1 - loss_fraction
            yield build(
                DcLine,
                row.place,
                id=f"{line}-reverse",
                from_bus=to_bus,
                to_bus=from_bus,
                in_service=in_service,
                min_mw=max(0.0, -max_mw) / delivered,
                max_mw=-min_mw / delivered,
                loss_fraction=loss_fraction,
                cost_per_mwh=-price * delivered or None,
            )
