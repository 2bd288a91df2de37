"""The three passes of a run under `nyiso`."""

from collections.abc import Iterator

import numpy as np

from solver.verify.findings import Finding
from solver.verify.nyiso.bands import Bands
from solver.verify.nyiso.basepoints import check_basepoints
from solver.verify.nyiso.passes import blocked_on, ideal_limits, scheduling_limits
from solver.verify.nyiso.terms import nyiso_terms
from solver.verify.published import Published
from solver.verify.rulebook import Dispatch


class Nyiso:
    """Has the attributes and the `check` of `Plain`."""

    def __init__(self, run: Published) -> None:
        result = run.result
        assert result.pricing is not None
        self.terms = terms = nyiso_terms(run)
        self._bands = bands = Bands(run, terms)
        self.schedule = Dispatch(run, scheduling_limits(run, terms, bands))
        pricing = run.with_pass(result.pricing)
        # Without an initial pass of its own the pricing pass is that too, and its limits show any block left out.
        self._initial = run.with_pass(result.initial_ideal) if result.initial_ideal else pricing
        self._blocked = blocked_on(self._initial)
        self.pricing = Dispatch(pricing, ideal_limits(run, terms, bands, self._blocked))
        self.initial_ideal: Dispatch | None = None
        if result.initial_ideal:
            self.initial_ideal = Dispatch(self._initial, ideal_limits(run, terms, bands, np.zeros_like(self._blocked)))

    def check(self) -> Iterator[Finding]:
        run = self.schedule.run
        if self.initial_ideal and not self._blocked.any():
            yield Finding("initial_ideal", "it is given apart from the pricing pass, but blocks no turbine on")
        if run.result.run == "rtd":
            yield from check_basepoints(run, self._bands, self._initial, self.pricing.run)
