import re
from datetime import timedelta

import pytest
from django.contrib.auth.models import User
from django.db.models import F
from django.test import Client

from console import urls
from market.models import AuditEntry, SignInLink
from market.operations.accounts import issue_demo_links
from tests.console.routes import (
    ACTIONS,
    DAY_AHEAD,
    DOWNLOADS,
    ERCOT_ACTIONS,
    ERCOT_PAGES,
    EVERYONE,
    FORECAST,
    LIVE_PAGES,
    NYISO_ACTIONS,
    PAGES,
    PORTAL,
    REPLAY,
    SYSTEMS,
    TRAINING,
    address,
)

ALL_ROUTES = [
    *PAGES,
    *LIVE_PAGES,
    *DOWNLOADS,
    *ACTIONS,
    *NYISO_ACTIONS,
    *ERCOT_PAGES,
    *ERCOT_ACTIONS,
    *TRAINING,
    REPLAY,
]
ALL_ROUTES += PORTAL + DAY_AHEAD + FORECAST + SYSTEMS


def test_these_tests_know_every_route():
    assert {route.partition("?")[0] for route in ALL_ROUTES} == {str(url.pattern) for url in urls.pages + urls.actions}


@pytest.mark.parametrize("role", sorted(EVERYONE))
def test_each_role_can_do_exactly_what_it_may(sign_in, eventful, role):
    client = sign_in(role)
    for route, allowed in (PAGES | LIVE_PAGES | DOWNLOADS).items():
        assert client.get(address(route, eventful)).status_code in ((200,) if role in allowed else (403, 404)), route
    for route, (allowed, data) in ACTIONS.items():
        audited = AuditEntry.objects.count()
        response = client.post(address(route, eventful), data)
        assert response.status_code in ((200,) if role in allowed else (403, 404)), route
        assert AuditEntry.objects.count() - audited == (role in allowed), route


def test_a_participant_cannot_replay(sign_in, eventful):
    assert sign_in("participant").post(address(REPLAY, eventful)).status_code == 403


def test_a_stranger_is_sent_to_sign_in_and_a_user_without_a_role_is_refused(client, eventful):
    for route in ALL_ROUTES:
        for response in client.get(address(route, eventful)), client.post(address(route, eventful)):
            assert response.url.startswith("/sign-in/"), route
    client.force_login(User.objects.create_superuser("admin"))
    assert {client.get(address(route, eventful)).status_code for route in PAGES} == {403}


def test_a_participant_sees_nothing_of_other_units_on_any_page_or_export(sign_in, eventful):
    client = sign_in("participant")
    for route in (route for route, allowed in PAGES.items() if "participant" in allowed):
        page = client.get(address(route, eventful)).text
        exports = [
            client.get(link.replace("&amp;", "&")).text for link in re.findall(r'href="([^"]*export=[^"]*)"', page)
        ]
        assert not re.search(r"\b(coal|wind|turbine|Mill|Icing)\b", " ".join([page, *exports]), re.IGNORECASE), route
    assert "gas" in client.get("/live/units/").text


def test_a_post_without_its_token_is_refused(market, operator):
    client = Client(enforce_csrf_checks=True)
    client.force_login(operator.user)
    assert client.post("/live/clock/?id=pause").status_code == 403


def test_the_health_check_needs_no_sign_in(client, market):
    market.advance(5)
    assert client.get("/healthz").json() == {"status": "ok", "runs": 2}


def test_demo_links_are_fresh_expire_and_leave_no_password(client, market):
    old, new = issue_demo_links(market.workspace), issue_demo_links(market.workspace)
    assert {account.role for account in new} == EVERYONE
    assert not any(account.user.has_usable_password() for account in new)
    for account, secret in new.items():
        assert client.get(f"/sign-in/{old[account]}/").status_code == 403
        assert str(account) in client.get(f"/sign-in/{secret}/", follow=True).text
    SignInLink.objects.update(expires_at=F("expires_at") - timedelta(hours=24))
    assert client.get(f"/sign-in/{secret}/").status_code == 403


def test_a_user_signs_in_with_a_password_and_an_administrator_gives_roles(client, market):
    admin = User.objects.create_superuser("admin", password="a long enough phrase")
    assert client.post("/sign-in/", {"username": "admin", "password": "wrong"}).status_code == 200
    assert client.post("/sign-in/", {"username": "admin", "password": "a long enough phrase"}).url == "/"
    assert 'name="account-0-role"' in client.get(f"/admin/auth/user/{admin.pk}/change/").text
