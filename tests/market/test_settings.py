"""Changing settings and penalties while the market runs."""

import pytest
from django.core.exceptions import PermissionDenied, ValidationError

from market.models import AuditEntry
from market.operations.overrides import set_override
from market.operations.settings import change_settings, limits_of, set_limit_terms


@pytest.fixture
def market(ercot_market):
    return ercot_market


def test_a_penalty_holds_from_the_next_run_and_keeps_its_history(market, operator):
    change_settings(operator, market.workspace, "penalties", reason="Ruling", transmission_curve=[[None, 900]])
    set_override(operator, market.unit("gas"), hdl_mw=90, ldl_mw=None, reason="Test")
    market.advance()
    assert market.posted("lmp") == {"E": 250 + 50, "W": 20}  # The 10 MW that are short, in pricing, cost less.
    entry = AuditEntry.objects.get(action="changed settings")
    assert (entry.before, entry.after["reason"]) == ({"transmission_curve": [[None, 4000]]}, "Ruling")


def test_a_limit_has_its_own_cap_and_only_staff_call_it_competitive(market, operator):
    line = limits_of(market.workspace)["WE"]
    with pytest.raises(PermissionDenied):
        set_limit_terms(operator, line, max_shadow_price=None, competitive=True, reason="Test")
    set_limit_terms(market.account("staff"), line, max_shadow_price=100, competitive=True, reason="Test")
    market.advance(5)
    # The reference LMP is now 20 + 100, above the cap of 70, and sets the price of gas.
    assert market.posted("lmp") == {"E": 120, "W": 20}


@pytest.mark.parametrize(
    ("group", "wanted", "words"),
    [
        ("penalties", {"shortage_curve": [[mw, mw] for mw in range(1, 11)] + [[None, 99]]}, "at most 10 segments"),
        ("penalties", {"surplus_curve": [[None, 2e6]]}, "at most .1,000,000"),
        ("penalties", {"study_minutes": 30}, "have no study_minutes"),
        ("rules", {"study_minutes": 70}, "“Study period, min”: must be less than or equal to 65"),
        ("rules", {"wind_blend": [1, 1, 0, 0, 0]}, "must add up to 1"),
        ("rules", {"study_minutes": 55}, "Nothing has been changed"),
    ],
)
def test_a_bad_setting_is_refused(market, group, wanted, words):
    with pytest.raises(ValidationError, match=words):
        change_settings(market.account("staff"), market.workspace, group, reason="Test", **wanted)
    market.workspace.refresh_from_db()
    assert market.workspace.settings == {}
