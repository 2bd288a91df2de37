"""What the checks ask of a rulebook, and the answers of `plain`."""

from collections.abc import Iterator
from dataclasses import dataclass

from solver.verify.findings import Finding
from solver.verify.limits import Limits, plain_limits
from solver.verify.published import Published
from solver.verify.terms import Terms, plain_terms


@dataclass(frozen=True)
class Dispatch:
    """One pass as published, with the limits that the rulebook gives it."""

    run: Published
    limits: Limits


class Plain:
    """One pass, which is both the schedule and the pricing pass."""

    def __init__(self, run: Published) -> None:
        self._run = run
        self.terms: Terms = plain_terms(run)
        self.schedule = self.pricing = Dispatch(run, plain_limits(run, self.terms))
        self.initial_ideal: Dispatch | None = None

    def check(self) -> Iterator[Finding]:
        """The checks that only this rulebook has."""
        run = self._run
        assert run.result.pricing is not None
        pairs = zip(run.with_pass(run.result.pricing).quantities(), run.quantities(), strict=True)
        for (name, rows, values), (_, _, scheduled) in pairs:
            yield from rows.equal("pricing_pass", f"pricing.{name}", values, scheduled)
