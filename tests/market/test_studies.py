"""What-ifs, and the operator's limits and load offset that they can try."""

import pytest
from django.core.exceptions import ValidationError

from market.models import AuditEntry, Branch, LimitChange, Run, RunRequest
from market.operations.adjustments import adjust_limit, clear_limit, set_load_offset
from market.operations.outages import enter_outage
from market.operations.overrides import set_override
from market.operations.studies import what_if
from solver.save_case import compare
from tests.markets import SMALL_ERCOT, SMALL_GRID, SMALL_NYISO, LiveMarket

CHANGES = {
    "override": lambda m, who: set_override(who, m.unit("coal"), hdl_mw=170, ldl_mw=None, reason="Test"),
    "outage": lambda m, who: enter_outage(who, m.unit("coal"), reason="Test", available_mw=175),
    "trip": lambda m, who: enter_outage(who, m.unit("gas"), reason="Test"),
    "limit": lambda m, who: adjust_limit(
        who, m.workspace, element=Branch.objects.first().code, limit_mw=55, reason="Test"
    ),
    "offset": lambda m, who: set_load_offset(who, m.workspace, mw=-9),
}


@pytest.mark.parametrize(
    ("path", "change"),
    [
        *((SMALL_NYISO, change) for change in CHANGES),
        (SMALL_GRID, "override"),
        (SMALL_GRID, "limit"),
        (SMALL_GRID, "trip"),
        (SMALL_ERCOT, "offset"),
        (SMALL_ERCOT, "trip"),
    ],
    ids=lambda value: getattr(value, "stem", value),
)
def test_a_what_if_changes_nothing_and_equals_the_run_that_follows_from_applying_it(db, path, change):
    market = LiveMarket(path)
    market.advance(2)
    operator, runs = market.account("operator"), Run.objects.count()
    before, after = what_if(market.workspace, lambda: CHANGES[change](market, operator))
    assert not (AuditEntry.objects.exists() or RunRequest.objects.exists()) and Run.objects.count() == runs
    assert compare(before.result, after.result)

    CHANGES[change](market, operator)
    market.advance()
    applied = market.last_saved()
    assert (compare(after.result, applied.result), after.case.watch) == ([], applied.case.watch)


def test_a_limit_is_adjusted_deactivated_and_restored(market, operator):
    def east_price(**terms):
        for line in ("WE1", "WE2"):
            adjust_limit(operator, market.workspace, element=line, reason="Test", **terms)
        market.advance(10)
        return market.posted("lmp")["E"], market.posted()["gas"]

    # After losing one line the other carries it all, so gas makes up what the east's 200 MW lack.
    assert east_price(emergency_limit_mw=140) == (45, 60)
    assert east_price(is_active=False)[0] == 20
    clear_limit(operator, market.workspace, "WE1")
    assert [change.element for change in LimitChange.objects.in_force(market.workspace)] == ["WE2"]


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"element": "WE9", "limit_mw": 5}, "no branch, interface or supplied constraint “WE9”"),
        ({"element": "WE1"}, "give a limit, or deactivate it"),
        ({"element": "WE1", "limit_mw": -1}, "between 0 and"),
    ],
)
def test_a_bad_limit_is_refused(market, operator, terms, words):
    with pytest.raises(ValidationError, match=words):
        adjust_limit(operator, market.workspace, reason="Test", **terms)
