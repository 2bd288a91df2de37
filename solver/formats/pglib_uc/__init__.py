"""The unit commitment benchmarks of the IEEE PES Power Grid Library."""

from solver.formats.pglib_uc.reader import is_pglib_uc, parse_pglib_uc

__all__ = ["is_pglib_uc", "parse_pglib_uc"]
