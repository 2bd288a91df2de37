"""The checks that any pass of a run can be put through."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.verify.balance import check_balance, injection_mw
from solver.verify.context import Context
from solver.verify.deviation import check_dc_deviation, check_deviation
from solver.verify.envelope import check_envelope, derive_envelope
from solver.verify.findings import Finding
from solver.verify.interchange import check_transactions
from solver.verify.limits import Limits, check_limits
from solver.verify.losses import check_delivery_factors, check_losses
from solver.verify.offers import Offers, check_offers, used_curves
from solver.verify.prices import check_prices
from solver.verify.proxy_prices import check_proxy_prices
from solver.verify.published import Published
from solver.verify.reserves import check_reserve_prices, check_reserves, derive_capability
from solver.verify.shadow_prices import check_shadow_prices
from solver.verify.storage import check_storage
from solver.verify.supplied import supplied_flow_mw
from solver.verify.transmission import Flows


@dataclass(frozen=True)
class Dispatch:
    """One pass as published, with the limits that the rulebook gives it."""

    run: Published
    limits: Limits

    def same_as(self, other: "Dispatch") -> bool:
        pairs = zip(self.run.quantities(), other.run.quantities(), strict=True)
        return self is other or (
            self.limits.same_as(other.limits) and all(np.array_equal(a[2], b[2]) for a, b in pairs)
        )


class Checked:
    """One pass, with what several checks derive from it."""

    def __init__(self, dispatch: Dispatch, context: Context) -> None:
        self.run, self._limits, self._context = dispatch.run, dispatch.limits, context
        self._capability = derive_capability(self.run, context.terms, self._limits)
        self.injection_mw = injection_mw(self.run, context)
        self.supplied_mw = supplied_flow_mw(self.run, context)

    @cached_property
    def branch_mw(self) -> np.ndarray:
        return self._context.network.flow_mw(self.injection_mw)

    def check_feasible(self) -> Iterator[Finding]:
        run, context, limits = self.run, self._context, self._limits
        yield from check_balance(run, context, limits, self.injection_mw)
        yield from check_losses(run, context, self.branch_mw)
        yield from check_limits(run, limits)
        yield from check_envelope(run, derive_envelope(run, limits.low_mw, limits.high_mw))
        yield from check_storage(run)
        yield from check_reserves(run, context.terms, limits, self._capability)
        yield from check_transactions(run, context.interchange)

    def check_priced(self, flows: Flows, offered: Offers) -> Iterator[Finding]:
        run, context = self.run, self._context
        assert run.result.pricing is not None
        used = used_curves(run, run.result.pricing)
        yield from check_offers(run, used, offered, context.terms.offer_adder)
        yield from check_prices(run, context, self._limits, flows)
        yield from check_shadow_prices(run, flows)
        yield from check_delivery_factors(run, context, self.branch_mw)
        yield from check_reserve_prices(run, context.terms)
        yield from check_proxy_prices(run, context)
        yield from check_dc_deviation(run, run.lmp + flows.supplied_prices())
        yield from self.check_deviation(used)

    def check_deviation(self, used: Offers) -> Iterator[Finding]:
        return check_deviation(self.run, self._context, self._limits, self._capability, used)
