"""The day-ahead pages, and who may do and see what on them."""

import re

from market.models import MarketDay, Term
from tests.console.routes import EVERYONE, exported

FORMS = {
    "bid": (
        "participant",
        {"code": "Evening", "kind": "virtual_load", "at": "W", "mw": "18:00 30; 20:00 0", "price": 25},
    ),
    "bilateral": ("participant", {"code": "Deal", "source": "E", "sink": "W", "mw": 5}),
    "request": ("operator", {"code": "turbine", "start": "2026-07-02T07:00", "end": "2026-07-02T08:00"}),
    "local_rule": ("operator", {"code": "City", "resources": ["turbine"], "units": "09:00 1; 10:00 0"}),
    "loop_flow": ("operator", {"code": "Loop", "from_bus": "E", "to_bus": "W", "mw": 4}),
    "regulator": ("operator", {"code": "WE2", "min_mw": 0, "max_mw": 10}),
    "reference": ("staff", {"code": "coal", "offer": "300 19"}),
    "area": ("staff", {"code": "East", "zones": ["EAST"], "conduct_dollars": 9, "impact_dollars": 9}),
}


def test_inputs_are_entered_by_their_own_role_and_the_market_is_private_until_posted(market, sign_in):
    market.advance(1)
    for kind, (owner, data) in FORMS.items():
        for role in ("viewer", "staff" if owner == "operator" else "operator", owner):
            response = sign_in(role).post(f"/live/day-ahead/enter/?kind={kind}", data | {"reason": "Test"})
            assert response.status_code == (200 if role == owner else 403), (kind, role, response.text)
    staff = sign_in("staff")
    assert len(exported(staff, "/live/day-ahead/inputs/?export=terms")) == len(FORMS)
    assert "300  19" in staff.get(f"/live/day-ahead/enter/?kind=reference&id={Term.objects.get(code='coal').pk}").text
    allowed = {role for role in EVERYONE if sign_in(role).post("/live/day-ahead/steer/?id=run").status_code != 403}
    assert allowed == {"operator", "staff"}
    market.advance()
    assert (
        "No market has been posted"
        in sign_in("participant").get(f"/live/day-ahead/?id={MarketDay.objects.get().pk}").text
    )

    staff = sign_in("staff")
    for name, turbine_mw in (("1A", ""), ("1R", "20.0"), ("2", "1.0")):
        rows = {row["Name"]: row for row in exported(staff, f"/live/day-ahead/?pass={name}&export=schedule")}
        assert rows["turbine"]["07"] == turbine_mw
    assert staff.post("/live/day-ahead/steer/?id=post").status_code == 200

    client = sign_in("participant")
    rows = {row["Name"]: row for row in exported(client, "/live/day-ahead/?pass=1A&export=schedule")}
    assert (set(rows), rows["Evening"]["18"]) == ({"gas", "Evening"}, "-30.0")
    assert not re.search(
        r"\b(coal|turbine)\b", client.get("/live/day-ahead/").text + client.get("/live/day-ahead/inputs/").text
    )
    statuses = [
        client.post(f"/live/day-ahead/withdraw/?id={Term.objects.get(code=code).pk}").status_code
        for code in ("Deal", "Loop", "coal")
    ]
    assert (statuses, client.post("/live/day-ahead/confirm/").status_code) == ([200, 403, 404], 403)
