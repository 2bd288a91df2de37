from dataclasses import replace

import numpy as np
import pytest

from solver.verify import verify
from tests.solver.verify.spoiling import fired, line, make_case, solved, spoil, spoil_constraint, triangle, unit

CASE = triangle()


@pytest.fixture(scope="module")
def result():
    return solved(CASE)


SPOILERS = {
    "failed": lambda r: replace(r, status="failed"),
    "no pricing pass": lambda r: replace(r, pricing=None),
    "another horizon": lambda r: replace(r, intervals=[5.0]),
    "missing column": lambda r: replace(r, lmp=r.lmp.drop(columns="B")),
    "extra column": lambda r: replace(r, online=r.online.assign(ghost=1)),
    "missing row": lambda r: replace(r, flow_mw=r.flow_mw.iloc[:0]),
    "not a number": lambda r: spoil(r, "basepoint_mw", "cheap", np.nan),
    "half online": lambda r: spoil(r, "online", "cheap", 0.5),
    "misnamed island": lambda r: replace(r, imbalance_mw=r.imbalance_mw.rename(columns={"A": "B"})),
    "missing product": lambda r: replace(r, reserve_mw={"spin10": r.reserve_mw["spin10"]}),
    "short list": lambda r: replace(r, shortage_mw=[]),
    "infinite cost": lambda r: replace(r, cost=np.inf),
    "missing offer": lambda r: replace(r, pricing=replace(r.pricing, offers={})),
    "broken offer": lambda r: replace(r, pricing=replace(r.pricing, offers=r.pricing.offers | {"dear": [[0, 1]]})),
    "pass without reserves": lambda r: replace(r, pricing=replace(r.pricing, reserve_mw={})),
    "pass without an island": lambda r: replace(r, pricing=replace(r.pricing, imbalance_mw=r.dc_flow_mw)),
    "ideal pass under plain": lambda r: replace(r, initial_ideal=r.pricing),
    "sent basepoints under plain": lambda r: replace(r, sent_basepoint_mw=r.basepoint_mw),
    "not following under plain": lambda r: replace(r, not_following=["cheap"]),
    "delivery factors without losses": lambda r: replace(r, delivery_factor=r.lmp),
    "step without a ramp curve": lambda r: replace(r, ramp_segment=r.online),
    "half relaxed": lambda r: spoil_constraint(r, relaxed=[0.5]),
    "constraint twice": lambda r: replace(r, constraints=r.constraints * 2),
    "unknown branch": lambda r: spoil_constraint(r, branch="XY"),
    "unknown contingency": lambda r: spoil_constraint(r, contingency="AB"),
    "constraint without a price": lambda r: spoil_constraint(r, shadow_price=[np.nan]),
    "constraint without a direction": lambda r: spoil_constraint(r, direction=[0]),
}


@pytest.mark.parametrize("name", SPOILERS)
def test_a_malformed_result_is_reported_and_read_no_further(result, name):
    assert fired(CASE, SPOILERS[name](result)) == {"shape"}


def test_status_may_not_claim_violations(result):
    assert fired(CASE, replace(result, status="violations")) == {"status"}


@pytest.mark.parametrize(
    "case",
    [
        make_case(150, [unit("G", 10)]),
        make_case(10, [unit("G", 10, min_mw=50)]),
        triangle(limit_mw=10),
        make_case(90, [unit("G", 10)], reserves=[{"id": "spin", "product": "spin10", "mw": 30}]),
        make_case(0, [unit("battery", 0, kind="storage", capacity_mwh=10, target_mwh=5)]),
    ],
    ids=["shortage", "surplus", "overload", "reserve shortage", "storage target"],
)
def test_status_may_not_hide_violations(case):
    assert fired(case, replace(solved(case), status="ok")) == {"status"}


def test_tables_are_read_by_id(result):
    assert verify(CASE.replace(buses=CASE.buses[::-1], resources=CASE.resources[::-1]), result) == []


def test_a_finding_names_the_item_the_interval_and_the_numbers(result):
    findings = verify(CASE, spoil(result, "flow_mw", "AC", 70))
    assert [str(finding) for finding in findings] == ["flow: branch 'AC', interval 1: flow_mw is 70, but should be 80"]


def test_one_fault_in_many_places_is_summed_up():
    case = make_case(50, [unit("G", 10)], intervals=[5] * 12)
    result = solved(case)
    findings = verify(case, replace(result, lmp_congestion=result.lmp_congestion + 1))
    messages = [finding.message for finding in findings if finding.check == "price_parts"]
    assert len(messages) == 5
    assert messages[-1].endswith("(and 7 more)")


def test_a_network_whose_reactances_cancel_has_no_right_answer(result):
    assert fired(triangle(branches=[line("AB"), line("BC"), line("AC", x=-0.2)]), result) == {"network"}
