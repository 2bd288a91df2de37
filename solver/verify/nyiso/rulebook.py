"""The three passes of a run under `nyiso`."""

from collections.abc import Iterator

import numpy as np

from solver.verify.commitment import check_commitment
from solver.verify.context import Context
from solver.verify.findings import Finding, within_pass
from solver.verify.nyiso.bands import Bands
from solver.verify.nyiso.basepoints import check_basepoints
from solver.verify.nyiso.passes import blocked_on, ideal_limits, scheduling_limits
from solver.verify.nyiso.terms import nyiso_terms
from solver.verify.offers import check_offers, used_curves
from solver.verify.passes import Checked, Dispatch
from solver.verify.published import Published
from solver.verify.rulebook import Rulebook
from solver.verify.transmission import Flows


class Nyiso(Rulebook):
    def __init__(self, run: Published) -> None:
        result = run.result
        assert result.pricing is not None
        super().__init__(run, terms := nyiso_terms(run))
        self._bands = bands = Bands(run, terms)
        self.schedule = Dispatch(run, scheduling_limits(run, terms, bands))
        pricing = run.with_pass(result.pricing)
        # Without an initial pass of its own the pricing pass is that too, and its limits show any block left out.
        self._initial = run.with_pass(result.initial_ideal) if result.initial_ideal else pricing
        self._blocked = blocked_on(self._initial)
        self.pricing = Dispatch(pricing, ideal_limits(run, terms, bands, self._blocked))

    def check(self, context: Context, flows: Flows) -> Iterator[Finding]:
        run, terms = self.schedule.run, self.terms
        yield from check_commitment(run, terms)
        if run.result.run == "rtd":
            yield from check_basepoints(run, self._bands, self._initial, self.pricing.run)
        if not run.result.initial_ideal:
            return
        if not self._blocked.any():
            yield Finding("initial_ideal", "it is given apart from the pricing pass, but blocks no turbine on")
        initial = Dispatch(self._initial, ideal_limits(run, terms, self._bands, np.zeros_like(self._blocked)))
        used = used_curves(run, run.result.initial_ideal)
        offers = check_offers(self._initial, used, self.submitted_offers, terms.offer_adder)
        yield from within_pass("initial ideal pass", [*Checked(initial, context).check_feasible(), *offers])
