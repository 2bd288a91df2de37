"""Bilateral contracts and transfer capability."""

from tests.cases import buses, line, unit
from tests.solver.day_ahead.cases import cleared, day, hourly

INTERFACE = {"id": "East", "branches": {"AB": 1}, "limit_mw": 50, "reverse_limit_mw": 50}


def contract(name, mw, ends="AB", **more):
    return {"id": name, "source": ends[0], "sink": ends[1], "mw": mw, "firm": False} | more


def selected(contracts, load_mw=0, **more):
    grid = {"buses": buses(A=10, B=load_mw), "branches": [line("AB")], "interfaces": [INTERFACE]} | more
    return cleared(day(0, unit("west", 200, 20), unit("east", 200, 45, "B"), more=grid, bilaterals=contracts)).day_ahead


def test_table_4_2():
    sizes = zip("ABCDE", (25, 20, 15, 10, 10), ("AB",) * 4 + ("BA",), strict=True)
    decided = selected([contract(name, mw, ends, order=n) for n, (name, mw, ends) in enumerate(sizes)][::-1])
    assert hourly(decided.bilateral_mw) == {"A": [25], "B": [20], "C": [5], "D": [0], "E": [10]}
    assert hourly(decided.capability_mw["non_firm"]) == {"East": [0], "East reverse": [40]}


def test_the_nerc_level_outranks_the_time_and_a_counterflow_makes_no_room():
    contracts = [
        contract("back", 30, "BA", order=0),
        contract("early", 40, order=1),
        contract("high", 15, order=2, nerc_level=6),
    ]
    decided = selected(contracts, load_mw=20)
    assert hourly(decided.bilateral_mw) == {"high": [15], "back": [30], "early": [15]}
    assert {name: hourly(mw) for name, mw in decided.capability_mw.items() if name != "non_firm"} == {
        "total": {"East": [50], "East reverse": [50]},
        "firm": {"East": [30], "East reverse": [70]},
    }


def test_congestion_rejects_the_non_firm_and_is_charged_to_the_firm():
    decided = selected([contract("with", 5), contract("against", 5, "BA"), contract("firm", 70, firm=True)], load_mw=80)
    assert hourly(decided.bilateral_mw) == {"against": [5], "firm": [70], "with": [0]}
    assert hourly(decided.bilateral_congestion) == {"against": [-25], "firm": [25], "with": [25]}


def test_an_external_contract_keeps_to_its_proxys_limit_and_ramp():
    def taken(**terms):
        return hourly(
            selected([contract("in", 30, "NA")], proxies=[{"id": "N", "buses": {"A": 1}} | terms]).bilateral_mw
        )

    assert [taken(), taken(import_limit_mw=25), taken(ramp_mw=12, initial_mw=0)] == [
        {"in": [30]},
        {"in": [25]},
        {"in": [12]},
    ]


def test_a_contract_keeps_to_what_is_left_after_any_contingency():
    twin = {"branches": [line("AB", limit_mw=100), line("AB", id="AB2", limit_mw=100)], "interfaces": []}
    contracts = [contract("first", 30, order=1), contract("second", 500, order=2)]
    assert hourly(selected(contracts, 10, contingencies="all", **twin).bilateral_mw) == {"first": [30], "second": [60]}
