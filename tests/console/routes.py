"""Every address in a workspace, with the roles that may use it."""

import csv
import io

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
    "day-ahead/": EVERYONE,
    "day-ahead/inputs/": EVERYONE,
    "week/": INSIDERS,
    "week/forecast/": INSIDERS,
    "bids/": EVERYONE,
    "postings/": EVERYONE,
    "statements/": EVERYONE,
    "runs/": INSIDERS,
    "run/?id={run}": INSIDERS,
    "settings/": EVERYONE,
    "map/": EVERYONE,
    "why/?id=E": EVERYONE,
    "congestion/?hours=24": EVERYONE,
    "review/": INSIDERS,
    "compare/": INSIDERS,
    "log/": INSIDERS,
    "library/": INSIDERS,
    "training/": INSIDERS,
    "audit/": INSIDERS,
}
ERCOT_PAGES = {"open-loop/": EVERYONE, "reports/": EVERYONE, "run/report/?id={run}&report=prices": EVERYONE}
# It belongs to no one workspace, so it cannot be played back.
LIVE_PAGES = {"systems/": {"operator", "staff"}}
DOWNLOADS = {
    "run/download/?id={run}": INSIDERS,
    "bids/template/": {"participant"},
    "postings/file/?id=real-time-zones&day=2026-07-01": EVERYONE,
    "systems/template/": {"operator", "staff"},
    "systems/download/": {"operator", "staff"},
}
# With what to post.
ACTIONS = {
    "unit/override/?id=turbine": ({"operator"}, {"hdl_mw": 10, "reason": "Test"}),
    "unit/clear-override/?id=gas&seen={override}": ({"operator"}, {}),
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
    "load/offset/": ({"operator"}, {"mw": 5}),
    "limit/adjust/": ({"operator"}, {"element": "WE1", "limit_mw": 90, "is_active": "on", "reason": "Test"}),
    "limit/restore/?id=WE1": ({"operator"}, {}),
    "postings/announce/": ({"operator", "staff"}, {"text": "Test"}),
    "log/note/": ({"operator"}, {"text": "Test"}),
    "review/note/?id={posting}": ({"staff"}, {"text": "Test"}),
    "review/correct/?id={posting}": ({"staff"}, {"method": "set", "price": 1, "reason": "Test"}),
    "library/name/?id={run}": ({"operator", "staff", "trainer"}, {"name": "Test"}),
    "library/remove/?id={run}": ({"operator", "staff", "trainer"}, {}),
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
_CURVES = {"shortage_curve": "beyond 900", "surplus_curve": "beyond 250", "transmission_curve": "beyond 4000"}
_RULES = dict.fromkeys(
    ("bid_lock_minutes", "near_limit_fraction", "interval_scheme", "regulation_ramp_share", "proxy_offer_floor"), 1
) | dict.fromkeys(("study_minutes", "offer_cap", "dsr_tolerance_mw", "spike_price", "deviation_tolerance_mw"), 20)
ERCOT_ACTIONS = {
    "unit/plan/?id=gas": ({"participant"}, {"status": "ONOS", "output_schedule_mw": "00:00 90; 15:00 110"}),
    "unit/plan/?id=coal": (set(), {"status": "ON"}),
    "reserve/non-spin/?id=deploy": ({"operator"}, {}),
    "run/abort/": ({"operator"}, {}),
    "settings/change/?id=execution": ({"operator"}, {"regulation_trigger_mw": 0, "retry_minutes": 2, "reason": "Test"}),
    "settings/change/?id=penalties": (
        {"operator", "staff"},
        _CURVES | {"dispatch_penalty_factor": 5, "reason": "Test"},
    ),
    "settings/change/?id=rules": (
        {"staff"},
        _RULES
        | {"dsr_tolerance_share": 0.1, "wind_blend": "1 0 0 0 0", "interval_weights": "1, 0.5", "reason": "Test"},
    ),
    "settings/limit/?id=WE": ({"operator", "staff"}, {"max_shadow_price": 900, "reason": "Test"}),
}
# tests/console/test_training.py goes through these. All but the first two are a trainer's alone.
TRAINING = (
    *("session/", "debrief/", "library/upload/", "training/fork/", "training/drill/", "training/upload/"),
    *("training/delete/", "session/inject/", "session/call-off/", "session/end/"),
)
# And tests/console/test_day_ahead_pages.py through these.
DAY_AHEAD = ("day-ahead/steer/", "day-ahead/enter/", "day-ahead/withdraw/", "day-ahead/confirm/")
# And tests/console/test_forecast_page.py through these.
FORECAST = ("forecast/train/", "forecast/back-test/", "forecast/stop/", "forecast/publish/", "forecast/supplied/")
# And tests/console/test_portal.py through these.
PORTAL = ("bids/upload/", "bids/answer/", "statements/resource/", "statements/intervals/")
# And tests/console/test_systems.py through these.
SYSTEMS = ("system/", "systems/upload/", "systems/run/", "systems/resume/", "systems/remove/")
REPLAY = "run/replay/?id={run}"


def address(route, ids):
    return "/live/" + route.format(**ids)


def exported(client, url):
    return list(csv.DictReader(io.StringIO(client.get(url).text)))
