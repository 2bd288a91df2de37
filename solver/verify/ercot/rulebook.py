"""The two steps of a dispatch under `ercot`, each a dispatch and a pricing run."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from solver.verify.context import Context
from solver.verify.deviation import check_dc_deviation
from solver.verify.ercot.firm import Firm
from solver.verify.ercot.load import DcTies
from solver.verify.ercot.mitigation import check_mitigated, mitigated, with_proxies
from solver.verify.ercot.passes import dispatch_limits, pricing_run
from solver.verify.ercot.profiles import Profiles
from solver.verify.ercot.report import check_at_limit, check_settlement_prices
from solver.verify.ercot.schedules import Schedules
from solver.verify.ercot.service_limits import ServiceLimits
from solver.verify.ercot.shift_factors import check_shift_factors
from solver.verify.ercot.status import Fleet
from solver.verify.findings import MOST_FINDINGS_PER_CHECK, Finding, Rows, within_pass
from solver.verify.locations import Locations
from solver.verify.offers import check_offers, used_curves
from solver.verify.passes import Checked, Dispatch
from solver.verify.prices import check_energy_penalty
from solver.verify.published import Published
from solver.verify.rulebook import Rulebook
from solver.verify.terms import plain_terms
from solver.verify.transmission import Flows


class Ercot(Rulebook):
    """The schedule and the pricing pass are those of step 2."""

    def __init__(self, run: Published, locations: Locations) -> None:
        result = run.result
        assert result.pricing is not None
        assert result.sced is not None
        self._sced = sced = result.sced
        self._fleet = fleet = Fleet(run)
        run = run.starting_from(np.where(fleet.has_status, fleet.runs_now, run.online_at_start))
        super().__init__(run, plain_terms(run))
        self.interchange = DcTies(run, self.terms)

        service_limits = ServiceLimits(run, fleet)
        self._profiles = Profiles(run, fleet, service_limits)
        self.firm = Firm(run, fleet, service_limits)
        self.schedule = Dispatch(run, dispatch_limits(run, fleet, self._profiles, with_overrides=True))
        self.pricing = pricing_run(self.schedule, result.pricing, self.firm)
        self.firm_violations = self.firm.given_way(run)

        self._schedules = Schedules(run, fleet)
        self._reference_lmp = run.read(sced.reference_lmp, run.buses)
        self.step1_offers = with_proxies(run, self.submitted_offers, self._schedules)
        self.pricing_offers = mitigated(run, self.step1_offers, locations.resources.T @ self._reference_lmp)

    def check(self, context: Context, flows: Flows) -> Iterator[Finding]:
        run, sced, profiles = self.schedule.run, self._sced, self._profiles
        load_mw = context.islands.load_mw.sum(axis=0)
        yield from Rows("total", ["load_mw"]).equal("load", "it", np.array([sced.load_mw]), load_mw)
        yield from islice(self._check_statuses(), MOST_FINDINGS_PER_CHECK)
        yield from self._check_limits()
        yield from self._check_schedules()
        yield from self._check_step1(context)
        flag = run.read(sced.mitigated, run.resources) == 1
        offers = self.step1_offers, self.pricing_offers
        yield from check_mitigated(run, flag, *offers, profiles.lasl_mw, profiles.hasl_mw)
        yield from check_at_limit(run, self.pricing.run, sced)
        yield from check_settlement_prices(run, context, sced)
        yield from check_shift_factors(run, context, flows, sced)

    def _check_statuses(self) -> Iterator[Finding]:
        for name, expected in zip(self.schedule.run.resources.ids, self._fleet.statuses, strict=True):
            if (given := list(self._sced.resource_status[name])) != expected:
                yield Finding("resource_status", f"resource {name!r}: it is {given}, but should be {expected}")

    def _check_limits(self) -> Iterator[Finding]:
        run, profiles, original = self.schedule.run, self._profiles, self.schedule.limits
        rows = run.resources
        yield from rows.equal("online", "online", run.online * 1.0, profiles.online)
        if run.has_override.any():
            original = dispatch_limits(run, self._fleet, profiles, with_overrides=False)
        for check, name, expected_mw in (
            ("service_limits", "lasl_mw", profiles.lasl_mw),
            ("service_limits", "hasl_mw", profiles.hasl_mw),
            ("original_limits", "original_ldl_mw", original.ldl_mw),
            ("original_limits", "original_hdl_mw", original.hdl_mw),
        ):
            yield from rows.equal(check, name, run.read(getattr(self._sced, name), rows), expected_mw)
        for each in (run, self.pricing.run):
            yield from rows.equal("reserve_capability", "the reserve carried", np.abs(each.reserve_mw).sum(axis=0), 0.0)

    def _check_schedules(self) -> Iterator[Finding]:
        run, sced, schedules = self.schedule.run, self._sced, self._schedules
        if sorted(sced.invalid_schedules) != sorted(schedules.invalid):
            yield Finding("invalid_schedules", f"they are {sced.invalid_schedules}, but should be {schedules.invalid}")
        given_mw = run.read(sced.output_schedule_mw, run.resources)
        is_listed = ~np.isnan(given_mw[:, :1])
        wrong = is_listed != schedules.applies.any(axis=1, keepdims=True)
        yield from run.resources.flag("output_schedule", wrong, "it is listed with no schedule, or has one unlisted")
        yield from run.resources.equal("output_schedule", "output_schedule_mw", given_mw, schedules.mw)

    def _check_step1(self, context: Context) -> Iterator[Finding]:
        sced, offers, adder = self._sced, self.step1_offers, self.terms.offer_adder
        run = self.schedule.run.with_pass(sced.step1).with_prices(self._reference_lmp)
        dispatch, used = Dispatch(run, self.schedule.limits), used_curves(run, sced.step1)
        findings = [*Checked(dispatch, context).check_feasible(), *check_offers(run, used, offers, adder)]
        yield from within_pass("step 1", findings)

        priced = pricing_run(dispatch, sced.step1_pricing, self.firm)
        checked = Checked(priced, context)
        if (sced.step1.offers, sced.step1.interval_offers) != (
            sced.step1_pricing.offers,
            sced.step1_pricing.interval_offers,
        ):
            used = used_curves(run, sced.step1_pricing)
        findings = [*checked.check_feasible(), *check_offers(priced.run, used, offers, adder)]
        findings += checked.check_deviation(used)
        # These two see the prices less the part that supplied constraints make, which step 1 does not publish.
        if not any(constraint.competitive for constraint in run.supplied):
            findings += check_dc_deviation(priced.run, run.lmp)
            findings += check_energy_penalty(priced.run, context, priced.limits, run.lmp)
        yield from within_pass("step 1's pricing run", findings)
