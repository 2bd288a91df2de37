"""What the checks ask of a rulebook, and the answers of `plain`."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from solver.verify.commitment import check_commitment
from solver.verify.context import Context
from solver.verify.findings import Finding
from solver.verify.interchange import Interchange
from solver.verify.limits import plain_limits
from solver.verify.offers import offered_curves
from solver.verify.passes import Dispatch
from solver.verify.published import Published
from solver.verify.terms import Terms, plain_terms
from solver.verify.transmission import Flows


class Rulebook(ABC):
    schedule: Dispatch
    pricing: Dispatch

    def __init__(self, run: Published, terms: Terms) -> None:
        self.terms = terms
        self.interchange = Interchange(run, terms)
        # Cost is counted at the first, and prices are set by the second.
        self.submitted_offers = self.pricing_offers = offered_curves(run)
        # A row of the MW and MWh that each cost `firm_penalty`.
        self.firm_violations = np.zeros((1, 0))

    @abstractmethod
    def check(self, context: Context, flows: Flows) -> Iterator[Finding]:
        """Who is online, and the checks that only this rulebook has."""


class Plain(Rulebook):
    """One pass, which is both the schedule and the pricing pass."""

    def __init__(self, run: Published) -> None:
        super().__init__(run, plain_terms(run))
        self.schedule = self.pricing = Dispatch(run, plain_limits(run, self.terms))

    def check(self, context: Context, flows: Flows) -> Iterator[Finding]:
        run = self.schedule.run
        assert run.result.pricing is not None
        yield from check_commitment(run, self.terms)
        pairs = zip(run.with_pass(run.result.pricing).quantities(), run.quantities(), strict=True)
        for (name, rows, values), (_, _, scheduled) in pairs:
            yield from rows.equal("pricing_pass", f"pricing.{name}", values, scheduled)
