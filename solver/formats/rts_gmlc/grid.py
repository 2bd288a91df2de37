"""Buses, branches and DC lines."""

from collections.abc import Collection

from solver.case import Branch, Bus, DcLine
from solver.errors import CaseError
from solver.formats.items import build
from solver.formats.rts_gmlc.folder import Folder, identifier, reference


def read_buses(folder: Folder) -> list[Bus]:
    buses = []
    for bus, row in folder.items("bus.csv", "Bus ID", ["MW Load", "Area"]).items():
        if row.optional_number("MW Shunt G"):
            folder.assumptions.add("MW Shunt G is not counted as load at buses", bus)
        buses.append(
            build(
                Bus,
                row.place,
                id=bus,
                name=row.optional_text("Bus Name"),
                zone=identifier(row, "Area"),
                load_mw=row.number("MW Load"),
                latitude=row.optional_number("lat"),
                longitude=row.optional_number("lng"),
            )
        )
    if not buses:
        raise CaseError(f"{folder.find('bus.csv')}: has no rows")
    return buses


def read_branches(folder: Folder, buses: Collection[str]) -> list[Branch]:
    branches = []
    for branch, row in folder.items(
        "branch.csv", "UID", ["From Bus", "To Bus", "X", "Cont Rating"], ["R", "Tr Ratio"]
    ).items():
        # Dispatch returns within minutes of a contingency, which is what the short-term rating allows for.
        emergency = next((column for column in ("STE Rating", "LTE Rating") if row.optional_number(column)), None)
        if emergency:
            folder.assumptions.add(f"Cont Rating is the limit, and {emergency} the limit after a contingency.")
        if not row.number("Cont Rating"):
            folder.assumptions.add("Branches with a Cont Rating of 0 have no limit", branch)
        branches.append(
            build(
                Branch,
                row.place,
                id=branch,
                from_bus=reference(row, "From Bus", buses, "bus"),
                to_bus=reference(row, "To Bus", buses, "bus"),
                x=row.number("X"),
                r=row.optional_number("R"),
                tap=row.optional_number("Tr Ratio") or None,
                limit_mw=row.number("Cont Rating") or None,
                emergency_limit_mw=row.number(emergency) if emergency else None,
            )
        )
    if not branches:
        folder.assumptions.add("branch.csv has no rows, so each bus is an island.")
    return branches


def read_dc_lines(folder: Folder, buses: Collection[str]) -> list[DcLine]:
    if not folder.find("dc_branch.csv"):
        return []
    lines = []
    for line, row in folder.items("dc_branch.csv", "UID", ["From Bus", "To Bus", "MW Load"]).items():
        folder.assumptions.add("DC lines are lossless, and dispatched in either direction up to their MW Load", line)
        limit_mw = abs(row.number("MW Load"))
        from_bus, to_bus = (reference(row, end, buses, "bus") for end in ("From Bus", "To Bus"))
        lines.append(
            build(DcLine, row.place, id=line, from_bus=from_bus, to_bus=to_bus, min_mw=-limit_mw, max_mw=limit_mw)
        )
    return lines
