"""What docs/nyiso.md adds to the market model, derived afresh."""

from solver.verify.nyiso.rulebook import Nyiso

__all__ = ["Nyiso"]
