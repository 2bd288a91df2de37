"""Puts a folder's tables and series together as a System."""

from pathlib import Path
from zoneinfo import ZoneInfo

from solver.case import Case
from solver.formats.rts_gmlc.fleet import read_resources, read_stores
from solver.formats.rts_gmlc.folder import Folder
from solver.formats.rts_gmlc.grid import read_branches, read_buses, read_dc_lines
from solver.formats.rts_gmlc.profiles import read_profiles
from solver.formats.rts_gmlc.reserves import read_reserves
from solver.formats.rts_gmlc.series import TIMEZONE
from solver.formats.system import System


def read_rts_gmlc(root: Path) -> System:
    folder = Folder(root)
    buses = read_buses(folder)
    bus_ids = {bus.id for bus in buses}
    branches = read_branches(folder, bus_ids)
    dc_lines = read_dc_lines(folder, bus_ids)
    stores = read_stores(folder)
    resources, left_out = read_resources(folder, bus_ids, stores)
    reserves, resources = read_reserves(folder, {bus.zone for bus in buses}, resources)
    forecast, actual = read_profiles(folder, buses, resources, stores, left_out)
    folder.assumptions.add(f"The series' times are those of {TIMEZONE}, which has no daylight saving.")
    document = {
        "name": "RTS-GMLC",
        "start": actual.span[0].astimezone(ZoneInfo(TIMEZONE)).isoformat(),
        "intervals": [60],
        "buses": buses,
        "branches": branches,
        "dc_lines": dc_lines,
        "resources": resources,
        "reserves": reserves,
        "assumptions": folder.assumptions.sentences(),
    }
    return System(Case.from_dict(document, str(folder.path)), TIMEZONE, forecast, actual, is_rts_gmlc=True)
