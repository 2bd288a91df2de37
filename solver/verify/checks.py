"""The order in which the families of checks run, and what each hands to the next."""

from solver.case import Case, Result
from solver.verify.balance import Islands, check_balance
from solver.verify.commitment import check_commitment
from solver.verify.cost import check_cost, check_status
from solver.verify.deviation import check_deviation
from solver.verify.findings import Finding
from solver.verify.limits import check_limits, derive_limits
from solver.verify.offers import Curves, check_pricing_pass
from solver.verify.powerflow import Grid, SingularNetworkError
from solver.verify.prices import check_prices
from solver.verify.published import Published
from solver.verify.reserves import check_reserves, derive_capability
from solver.verify.shape import check_shape
from solver.verify.storage import check_storage
from solver.verify.transmission import Flows, check_transmission


def verify(case: Case, result: Result) -> list[Finding]:
    """Everything that is wrong with `result` as an answer to `case`. An empty list means that it passed."""
    try:
        grid = Grid.of(case)
    except SingularNetworkError:
        return [Finding("network", "the reactances cancel, so the case has no DC power flow")]
    islands = Islands.of(case, grid)
    # No other check can read a result of the wrong shape.
    if findings := list(check_shape(case, result, islands.names)):
        return findings

    run = Published(case, result, islands.names)
    limits = derive_limits(run)
    capability = derive_capability(run, limits)
    curves = Curves.offered(case)
    flows = Flows(run, grid, islands.injection_mw(run))
    return [
        *check_balance(run, islands, limits),
        *check_commitment(run),
        *check_limits(run, limits),
        *check_storage(run),
        *check_reserves(run, limits, capability),
        *check_transmission(run, flows),
        *check_cost(run, curves, flows.listed),
        *check_status(run, flows.listed),
        *check_prices(run, grid, islands, limits, flows),
        *check_pricing_pass(run, curves),
        *check_deviation(run, islands, limits, capability),
    ]
