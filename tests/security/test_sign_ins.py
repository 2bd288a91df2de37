import io
from datetime import timedelta
from functools import cache

import pytest
from django.contrib.auth.models import User
from django.core.management import call_command
from django.db.models import F
from django.test import Client

from console.models import FailedSignIn
from market.operations.accounts import issue_demo_links

PASSWORD, OUTSIDE, ROOM = "a long enough phrase", "203.0.113.9", "192.0.2.1"
TAKEN, WRONG, WAIT = 302, 200, 429
# A new one would list all the static files again.
_client = cache(Client)


@pytest.fixture(autouse=True)
def _ana(db, settings):
    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
    User.objects.create_superuser("ana", password=PASSWORD)


def attempt(address, password=PASSWORD, name="ana", page="/sign-in/", **headers):
    (client := _client()).cookies.clear()
    return client.post(page, {"username": name, "password": password}, headers=headers, REMOTE_ADDR=address)


def guesses(count, address=OUTSIDE, **options):
    return [attempt(address, "a guess", **options).status_code for _ in range(count)]


@pytest.mark.parametrize("page", ["/sign-in/", "/admin/login/"])
def test_five_guesses_stop_their_address_for_a_quarter_hour_and_nobody_else(page):
    assert guesses(6, page=page) == [WRONG] * 5 + [WAIT]
    refused = attempt(OUTSIDE, name=" ａna ", **{"x-forwarded-for": ROOM})
    assert (refused.status_code, "Try again in 15 minutes, or ask" in refused.text) == (WAIT, True)
    assert attempt(ROOM, page=page).status_code == TAKEN
    assert attempt(OUTSIDE).status_code == WAIT
    FailedSignIn.objects.update(at=F("at") - timedelta(minutes=15))
    assert attempt(OUTSIDE, page=page).status_code == TAKEN
    assert not FailedSignIn.objects.exists()


def test_a_colleagues_mistakes_lock_nobody_else_out_and_signing_in_forgets_ones_own():
    assert guesses(6, ROOM, name="ben")[-1] == WAIT
    for _ in range(2):
        assert (guesses(4, ROOM), attempt(ROOM).status_code) == ([WRONG] * 4, TAKEN)


def test_guesses_spread_over_names_and_over_one_ipv6_network_are_stopped_too():
    answers = [attempt(f"2001:db8::{number + 1:x}", name=f"user{number}").status_code for number in range(51)]
    assert answers == [WRONG] * 50 + [WAIT]
    assert attempt("2001:db8:0:1::1").status_code == TAKEN


def test_an_administrator_without_a_role_is_led_to_where_roles_are_given(market, client):
    client.login(username="ana", password=PASSWORD)
    assert 'href="/admin/auth/user/"' in client.get("/live/").text
    User.objects.update(is_staff=False)
    assert "/admin/" not in client.get("/live/").text


def test_links_are_throttled(market):
    secret, outsider = next(iter(issue_demo_links(market.workspace).values())), Client(REMOTE_ADDR=OUTSIDE)
    assert [outsider.get(f"/sign-in/guess{number}/").status_code for number in range(6)] == [403] * 5 + [WAIT]
    assert outsider.get(f"/sign-in/{secret}/").status_code == WAIT
    assert Client(REMOTE_ADDR=ROOM).get(f"/sign-in/{secret}/").status_code == TAKEN


@pytest.mark.parametrize(("who", "count"), [(["ana"], 5), ([OUTSIDE], 5), ([], 5), (["ben"], 0), ([ROOM], 0)])
def test_the_command_unlocks_a_name_an_address_or_everybody(who, count):
    guesses(5)
    call_command("unlock", *who, stdout=(output := io.StringIO()))
    assert output.getvalue() == f"Failed sign-ins forgotten: {count}\n"
    assert attempt(OUTSIDE).status_code == (TAKEN if count else WAIT)
