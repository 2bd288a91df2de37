"""The two steps of a dispatch under `ercot`: their passes, mitigation, supplied constraints and what is reported."""

from dataclasses import replace

import numpy as np
import pytest

from tests.solver.verify.spoiling import (
    edit,
    fired,
    line,
    make_case,
    make_sced,
    solved,
    spoil,
    spoil_constraint,
    spoil_pass,
    spoil_reserve,
    unit,
)

STORE = {"id": "S", "bus": "A", "kind": "storage", "max_mw": 0, "capacity_mwh": 0}
# Step 1 sees no limit and clears at $10. In step 2 the line holds 30 MW, and `local` is capped from $90 to $25.
POCKET = make_sced(
    {"A": 0, "B": 50},
    [unit("far", 10), unit("local", 90, "B", mitigated_cap=25), STORE],
    branches=[line("AB", limit_mw=30, competitive=False)],
    ercot={"hubs": [{"id": "H", "buses": ["A", "B"]}]},
)
# Half of each MW that `far` rises from 20 adds to a flow of 5, so it stops at 30.
WEST = {"id": "west", "shift_factors": {"A": 0.5}, "flow_mw": 5, "limit_mw": 10, "contingency": "storm"}
SUPPLIED = make_sced(
    {"A": 0, "B": 50}, [unit("far", 10, initial_mw=20), unit("local", 40, "B")], ercot={"constraints": [WEST]}
)
# `slow` rises early, to 20 and then 30, so that less is needed at $200.
LOOK_AHEAD = make_sced(
    [30, 100],
    [unit("base", 10, max_mw=60), unit("slow", 20, ramp_mw_per_min=2, initial_mw=10), unit("peak", 200)],
    intervals=[5, 5],
)


def with_sced(result, **fields):
    return replace(result, sced=replace(result.sced, **fields))


def in_sced(result, name, item, value, interval=0):
    return replace(result, sced=spoil(result.sced, name, item, value, interval))


def in_step1(result, which, name, item, value, interval=0):
    return replace(result, sced=spoil_pass(result.sced, which, name, item, value, interval))


def test_the_pocket_is_as_worked_by_hand():
    result = solved(POCKET)
    assert result.sced.reference_lmp.iloc[0].tolist() == pytest.approx([10, 10])
    assert result.lmp.iloc[0].tolist() == pytest.approx([10, 25])
    assert result.cost == pytest.approx((30 * 10 + 20 * 90) / 12)


SPOILERS = {
    "no sced": (lambda r: replace(r, sced=None), {"shape"}),
    "sced of a commitment": (lambda r: replace(r, run="rtc"), {"shape"}),
    "no hub": (lambda r: with_sced(r, hub_lmp=r.dc_flow_mw), {"shape"}),
    "no load": (lambda r: with_sced(r, load_mw=[]), {"shape"}),
    "no statuses": (lambda r: with_sced(r, resource_status={}), {"shape"}),
    "no reference price": (lambda r: in_sced(r, "reference_lmp", "A", np.nan), {"shape"}),
    "unknown code": (lambda r: in_sced(r, "at_limit", "far", 3), {"shape"}),
    "factor at an unknown bus": (lambda r: with_sced(r, shift_factors={"AB": {"X": 1}}), {"shape"}),
    "levels in a pricing run": (lambda r: with_sced(r, step1_pricing=r.sced.step1), {"shape"}),
    "load": (lambda r: with_sced(r, load_mw=[51]), {"load"}),
    "LASL": (lambda r: in_sced(r, "lasl_mw", "far", 1), {"service_limits"}),
    "original LDL": (lambda r: in_sced(r, "original_ldl_mw", "far", 1), {"original_limits"}),
    "at a limit": (lambda r: in_sced(r, "at_limit", "far", 1), {"at_limit"}),
    "at one limit of two": (lambda r: in_sced(r, "at_limit", "S", -1), {"at_limit"}),
    "a schedule": (lambda r: with_sced(r, output_schedule_mw=r.basepoint_mw[["S"]]), {"output_schedule"}),
    "an invalid QSE": (lambda r: with_sced(r, invalid_schedules=["Q"]), {"invalid_schedules"}),
    "mitigated": (lambda r: in_sced(r, "mitigated", "far", 1), {"mitigated"}),
    "not mitigated": (lambda r: in_sced(r, "mitigated", "local", 0), {"mitigated"}),
    "resource price": (lambda r: in_sced(r, "resource_lmp", "local", 10), {"resource_price"}),
    "hub price": (lambda r: in_sced(r, "hub_lmp", "H", 25), {"hub_price"}),
    "storage price": (lambda r: in_sced(r, "storage_spp", "S", 11), {"storage_price"}),
    "no factors": (lambda r: with_sced(r, shift_factors={}), {"shift_factors"}),
    "factors against A": (lambda r: with_sced(r, shift_factors={"AB": {"B": -1}}), {"shift_factors"}),
    "reserve": (lambda r: spoil_reserve(r, "reserve_mw", "spin10", "far", 1), {"reserve_capability"}),
    "unmitigated offers": (
        lambda r: replace(r, pricing=replace(r.pricing, offers=r.sced.step1.offers)),
        {"pricing_offers", "deviation"},
    ),
    "mitigated offers in step 1": (
        lambda r: with_sced(r, step1=replace(r.sced.step1, offers=r.pricing.offers)),
        {"pricing_offers"},
    ),
    "step 1 out of balance": (lambda r: in_step1(r, "step1", "mw", "far", 49), {"balance"}),
    "its pricing run too": (lambda r: in_step1(r, "step1_pricing", "mw", "far", 49), {"balance"}),
    "reference price": (lambda r: in_sced(r, "reference_lmp", "A", 11), {"deviation"}),
    "reference price above the cap": (lambda r: in_sced(r, "reference_lmp", "B", 26), {"pricing_offers"}),
}


@pytest.mark.parametrize(("spoiler", "checks"), SPOILERS.values(), ids=SPOILERS)
def test_a_spoiled_result_is_found(spoiler, checks):
    assert fired(POCKET, spoiler(solved(POCKET))) == checks


def test_a_reference_price_is_within_the_penalties():
    assert "energy_penalty" in fired(POCKET, in_sced(solved(POCKET), "reference_lmp", "B", 251), "step 1")


@pytest.mark.parametrize(
    ("change", "checks"),
    [
        ({"mitigated_cap": 24}, {"pricing_offers"}),
        ({"mitigated_cap": None}, {"pricing_offers", "mitigated"}),
        ({"mitigated_cap": None, "ercot": {"mitigated_cap_curve": [[100, 25], [200, 26]]}}, set()),
        ({"mitigated_cap": None, "ercot": {"mitigated_cap_curve": [[99, 25], [200, 26]]}}, {"pricing_offers"}),
        ({"ercot": {"mitigated_floor": 80}}, set()),
        ({"kind": "load"}, {"pricing_offers", "mitigated"}),
    ],
)
def test_mitigation_is_derived(change, checks):
    assert fired(edit(POCKET, "resources", "local", **change), solved(POCKET)) == checks


@pytest.mark.parametrize(
    ("change", "checks"),
    [
        ({"flow_mw": 4}, {"constraint_flow", "shadow_price_slack"}),
        ({"limit_mw": 9}, {"constraint_limit", "constraint_violation", "overload", "shadow_price_penalty"}),
        ({"shift_factors": {"A": 0.4}, "flow_mw": 6}, {"congestion_price", "shift_factors"}),
        ({"max_shadow_price": 59}, {"max_shadow_price", "shadow_price_penalty"}),
        ({"contingency": None}, {"shape"}),
    ],
)
def test_a_supplied_constraint_is_derived(change, checks):
    result = solved(SUPPLIED)
    assert result.constraints[0].shadow_price == pytest.approx([(40 - 10) / 0.5])
    assert fired(SUPPLIED.replace(ercot={"constraints": [WEST | change]}), result) == checks


def test_an_overloaded_supplied_constraint_is_listed():
    result = solved(SUPPLIED)
    other = WEST | {"id": "other", "limit_mw": 9}
    assert fired(SUPPLIED.replace(ercot={"constraints": [WEST, other]}), result) == {"overload"}
    assert "constraint_limit" in fired(SUPPLIED, spoil_constraint(result, direction=[-1]))


def test_each_pricing_run_starts_from_its_own_dispatch():
    result = solved(LOOK_AHEAD)
    assert result.basepoint_mw["slow"].tolist() == pytest.approx([20, 30])
    assert result.pricing.mw["slow"].tolist() == pytest.approx([0, 30])
    assert fired(LOOK_AHEAD, spoil_pass(result, "pricing", "low_mw", "slow", 0, 1), "pricing") == {"dispatch_limits"}
    shifted = in_step1(in_step1(result, "step1", "mw", "slow", 19), "step1", "mw", "base", 11)
    assert fired(LOOK_AHEAD, shifted, "step 1:") == {"ramp"}
    assert fired(LOOK_AHEAD, shifted, "step 1's pricing run") == {"dispatch_limits"}


def test_a_commitment_is_verified_as_under_plain():
    case = make_case(50, [unit("G", 10, ercot={"telemetry": {"status": "OFF"}})], rules="ercot", ercot={"gtbd_mw": 1})
    assert solved(case, "rtc").basepoint_mw["G"].tolist() == [50]
