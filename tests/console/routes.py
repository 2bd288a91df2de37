"""Every address in a workspace, with the roles that may use it."""

EVERYONE = {"operator", "staff", "trainer", "viewer", "participant"}
INSIDERS = EVERYONE - {"participant"}

PAGES = {
    "": EVERYONE,
    "units/": EVERYONE,
    "unit/?id=gas": EVERYONE,
    "unit/?id=coal": INSIDERS,
    "prices/": EVERYONE,
    "bus/?id=W": EVERYONE,
    "constraints/": EVERYONE,
    "constraint/?id=WE1+after+WE2": EVERYONE,
    "reserves/": EVERYONE,
    "commitment/": EVERYONE,
    "interchange/": EVERYONE,
    "corrective/": INSIDERS,
    "alarms/": INSIDERS,
    "outages/": EVERYONE,
    "bids/": EVERYONE,
    "runs/": INSIDERS,
    "run/?id={run}": INSIDERS,
    "audit/": INSIDERS,
}
DOWNLOADS = {"run/download/?id={run}": INSIDERS}
# With what to post.
ACTIONS = {
    "unit/override/?id=gas": ({"operator"}, {"hdl_mw": 100, "reason": "Test"}),
    "unit/clear-override/?id=gas": ({"operator"}, {}),
    "unit/bid/?id=gas": ({"participant"}, {"curve": "150 50", "shape": "offer", "startup_cost": 0}),
    "unit/bid/?id=coal": (set(), {"curve": "300 50", "shape": "offer", "startup_cost": 0}),
    "unit/outage/": ({"operator", "participant"}, {"equipment": "gas", "reason": "Test"}),
    "branch/outage/": ({"operator"}, {"equipment": "WE1", "reason": "Test"}),
    "outage/change/?id={outage}": ({"operator"}, {"reason": "Changed", "available_mw": 120}),
    "outage/end/?id={outage}": ({"operator"}, {}),
    "reserve/curve/?id=Regulation": ({"staff"}, {"mw": 5, "shortage_curve": "beyond 100"}),
    "alarm/acknowledge/?id={alarm}": ({"operator"}, {}),
    "alarm/acknowledge-all/?id={other_alarm}": ({"operator"}, {}),
    "alarm/shelve/?id={alarm}": ({"operator"}, {"minutes": 5}),
    "alarm/unshelve/?id={alarm}": ({"operator"}, {}),
    "run/request/?id=rtc": ({"operator"}, {}),
    "clock/?id=pause": ({"operator"}, {}),
}
NYISO_ACTIONS = {
    "corrective/run/?id=asap": ({"operator"}, {}),
    "corrective/maximum-generation/": ({"operator"}, {"zones": ["EAST"]}),
    "corrective/end-pickup/": ({"operator"}, {}),
    "corrective/limits/?id=emergency": ({"operator"}, {}),
    "load/warn/?id=edrp": ({"operator"}, {}),
    "load/call/?id=edrp": ({"operator"}, {"mw": 5, "minutes": 60}),
    "load/release/?id=edrp": ({"operator"}, {}),
    "proxy/derate/?id=NE": ({"operator"}, {"import_mw": 5, "reason": "Test"}),
    "transaction/check-out/?id=T1": ({"operator"}, {"mw": 8}),
    "transaction/cut/?id=T1": ({"operator"}, {"mw": 4, "reason": "Test"}),
    "transaction/submit/": ({"participant"}, {"sink": "PJM", "category": "economic", "mw": 10, "price": 30}),
    "transaction/withdraw/?id=T1": ({"participant"}, {}),
    "transaction/withdraw/?id=T2": (set(), {}),
}
REPLAY = "run/replay/?id={run}"


def address(route, ids):
    return "/live/" + route.format(**ids)
