"""Re-checks a Result from its Case alone. It shares no code with the model; see docs/verification.md."""

from solver.verify.checks import verify
from solver.verify.findings import Finding

__all__ = ["Finding", "verify"]
