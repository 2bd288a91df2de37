"""What docs/ercot.md adds to the market model, derived afresh."""

from solver.verify.ercot.load import served_load_mw
from solver.verify.ercot.rulebook import Ercot
from solver.verify.ercot.shape import check_sced_shape

__all__ = ["Ercot", "check_sced_shape", "served_load_mw"]
