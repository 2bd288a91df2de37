"""MATPOWER case files, read by MATPOWER's DC convention. docs/formats.md lists what is assumed."""

from solver.formats.matpower.reader import parse_matpower

__all__ = ["parse_matpower"]
