"""The pages and actions that need neighbours and corrective action."""

import pytest

from market.models import AuditEntry, Bid, Proxy
from market.operations.corrective import take_action
from market.operations.outages import enter_outage
from market.operations.transactions import submit_transaction
from tests.console.routes import EVERYONE, NYISO_ACTIONS, PAGES, address, exported


@pytest.fixture
def market(nyiso_market):
    """At 14:15, with a transaction of the gas unit's owner and another's, both awaiting checkout."""
    for owned in (["gas"], ["coal"]):
        terms = {
            "category": "short_notice",
            "mw": 10,
            "price": 7,
            "end": nyiso_market.workspace.reached.replace(hour=23),
        }
        account, proxy = nyiso_market.account("participant", owned), Proxy.objects.get(code="NE")
        submit_transaction(account, nyiso_market.workspace, source=proxy, sink=None, **terms)
    nyiso_market.advance(15)
    return nyiso_market


@pytest.mark.parametrize("role", sorted(EVERYONE))
def test_each_role_can_do_exactly_what_it_may(sign_in, market, role):
    client = sign_in(role)
    for route, (allowed, data) in NYISO_ACTIONS.items():
        audited, refused = AuditEntry.objects.count(), (403, 404)
        if data:
            assert client.get(address(route, {})).status_code in ((200,) if role in allowed else refused), route
        assert client.post(address(route, {}), data).status_code in ((200,) if role in allowed else refused), route
        assert AuditEntry.objects.count() - audited == (role in allowed), route
    market.advance(1)
    for route, allowed in PAGES.items():
        if "constraint/" not in route:
            status = client.get(address(route, {"run": market.runs("rtd")[-1].pk})).status_code
            assert (status == 200) == (role in allowed), route


def test_a_participant_sees_only_its_own_transactions(sign_in):
    rows = exported(sign_in("participant"), "/live/interchange/?export=transactions")
    assert [(row["Transaction"], row["14:15"], row["14:30"], row["State"]) for row in rows] == [
        ("T1", "", "10.0", "Awaiting checkout")
    ]


def test_the_timeline_draws_binding_solid_and_advisory_dashed(sign_in, market, operator):
    enter_outage(operator, market.unit("gas"), reason="Test", start=market.workspace.reached.replace(minute=45))
    market.advance(15)
    page = sign_in("viewer").get("/live/commitment/").text
    # Each is bound for its run time, and expected to stay on after it.
    assert "Online 14:45 to 15:15; online 15:15 to 17:15, advisory" in page
    assert "Online 15:00 to 16:00; online 16:00 to 17:15, advisory" in page


def test_the_reserves_page_follows_a_pickup_and_its_recovery(sign_in, market, operator):
    client = sign_in("viewer")
    take_action(operator, market.workspace, "reserve_pickup")
    market.advance()
    (row,) = exported(client, "/live/reserves/?export=requirements")
    assert (row["State"], row["Required, MW"]) == ("Released", "0.0")
    market.advance(15)
    (row,) = exported(client, "/live/reserves/?export=requirements")
    # Ten minutes after the pickup, two thirds of 45 MW are not yet due.
    assert row["Demand curve, by MW short"].replace("\xa0", " ") == "Recovering: to 30 MW at $50; beyond that $750"


def test_the_bid_form_takes_times_of_day(sign_in):
    form = {"curve": "200 45", "shape": "offer", "bid_mode": "self_fixed", "self_schedule_mw": "7:00 70; 22:00 40"}
    client = sign_in("participant")
    assert client.post("/live/unit/bid/?id=gas", form).json() == {"message": "The bid for gas has passed validation."}
    assert Bid.objects.latest("pk").self_schedule_mw == {"07:00": 70, "22:00": 40}
    assert 'value="07:00 70; 22:00 40"' in client.get("/live/unit/bid/?id=gas").text
    assert "should be a time and a number" in client.post("/live/unit/bid/?id=gas", form | {"min_mw": "7:00"}).text
