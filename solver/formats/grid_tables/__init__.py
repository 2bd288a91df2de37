"""A system as tables that a person can write: a workbook, or a folder or zip of CSV files. See docs/tables.md."""

from solver.formats.grid_tables.layout import holds_grid
from solver.formats.grid_tables.reader import read_grid_tables, with_profiles
from solver.formats.grid_tables.writer import tables_of

__all__ = ["holds_grid", "read_grid_tables", "tables_of", "with_profiles"]
