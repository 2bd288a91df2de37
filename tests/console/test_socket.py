import asyncio
import json
from contextlib import AsyncExitStack

import pytest
from asgiref.sync import async_to_sync, sync_to_async
from asgiref.testing import ApplicationCommunicator
from django.contrib.auth.models import User
from django.test import Client

from console import consumers, live
from console.asgi import application
from console.audiences import Audience
from console.consumers import PageConsumer
from console.scene import Scenes
from market.models import Account
from market.operations.overrides import set_override

pytestmark = pytest.mark.django_db(transaction=True)
ACCEPTED, REFUSED = "websocket.accept", "websocket.close"


class Socket:
    def __init__(self, client, origin="http://localhost:8000", host="localhost:8000"):
        cookies = "; ".join(f"{name}={cookie.value}" for name, cookie in client.cookies.items())
        headers = [(b"host", host.encode()), (b"origin", origin.encode()), (b"cookie", cookies.encode())]
        self._peer = ApplicationCommunicator(application, {"type": "websocket", "path": "/socket/", "headers": headers})

    async def __aenter__(self):
        await self._peer.send_input({"type": "websocket.connect"})
        self.answer = (await self._peer.receive_output(10))["type"]
        return self

    async def __aexit__(self, *error):
        await self._peer.send_input({"type": "websocket.disconnect", "code": 1000})
        await self._peer.wait(10)

    async def ask(self, address, **more):
        await self._peer.send_input({"type": "websocket.receive", "text": json.dumps({"watch": address} | more)})

    async def watch(self, address, **more):
        await self.ask(address, **more)
        return await self.next()

    async def next(self):
        """A push, or the code with which the socket was closed. It must come sooner than a heartbeat would."""
        event = await self._peer.receive_output(3)
        return json.loads(event["text"]) if "text" in event else event["code"]


@async_to_sync
async def answer_to(client, address=None, revision=None, **options):
    async with Socket(client, **options) as socket:
        return await socket.watch(address, revision=revision) if address is not None else socket.answer


def test_only_a_signed_in_user_on_our_own_page_gets_a_socket(client, sign_in):
    assert answer_to(client) == REFUSED
    assert answer_to(sign_in("viewer")) == ACCEPTED
    assert answer_to(client, origin="http://localhost:9000") == REFUSED
    assert answer_to(client, origin="") == REFUSED
    assert answer_to(client, origin="http://other.example", host="other.example") == REFUSED


def test_under_https_only_the_public_address_gets_a_socket(sign_in, settings):
    settings.BASEPOINT_URL, settings.SECURE_SSL_REDIRECT = "https://market.example.org", True
    settings.ALLOWED_HOSTS = ["localhost", "market.example.org"]
    client, origins = sign_in("viewer"), ("https://market.example.org", "http://market.example.org", "null")
    answers = [answer_to(client, origin=origin, host="market.example.org") for origin in origins]
    assert answers == [ACCEPTED, REFUSED, REFUSED]


def test_sockets_and_their_messages_are_limited(sign_in, monkeypatch):
    client = sign_in("viewer")

    @async_to_sync
    async def flood():
        async with Socket(client) as socket:
            for _ in range(consumers.MOST_MESSAGES + 1):
                await socket.ask("/live/audit/")
            while not isinstance(answer := await socket.next(), int):
                pass
            return answer

    assert flood() == 4429
    assert answer_to(client, "/live/?" + "a" * consumers.LONGEST_MESSAGE) == 4404
    monkeypatch.setattr(consumers, "MOST_OPENED_A_MINUTE", 3)
    assert [answer_to(client), answer_to(client)] == [ACCEPTED, REFUSED]


def test_a_socket_shows_only_what_its_page_would(sign_in):
    client = sign_in("participant")
    main = answer_to(client, "/live/units/")["main"]
    assert ("gas" in main, "coal" in main) == (True, False)
    for address in ("/live/runs/", "/live/unit/?id=coal", "/live/run/download/?id=1", "/admin/", "/nowhere/", 7):
        assert answer_to(client, address) == 4404, address
    for address in ("/live/units/?units-filter=%00", "/live/units/?units-filter=\ud800"):
        assert answer_to(client, address) == 4404, address


def test_a_change_is_pushed_until_the_user_signs_out(sign_in, market, operator):
    client, coal = sign_in("viewer"), market.unit("coal")
    override = sync_to_async(lambda: set_override(operator, coal, hdl_mw=150, ldl_mw=None, reason="Mill trouble"))

    @async_to_sync
    async def conversation():
        async with Socket(client) as socket:
            before = await socket.watch("/live/units/")
            await override()
            after = await socket.next()
            await sync_to_async(client.logout)()
            await override()
            return before, after, await socket.next()

    before, after, last = conversation()
    assert ("Mill trouble" in before["main"], "Mill trouble" in after["main"]) == (False, True)
    assert (after["revision"] - before["revision"], last) == (1, 4401)


def test_a_page_that_is_current_is_not_sent_again(sign_in):
    client = sign_in("viewer")
    revision = client.get("/live/").context["revision"]
    assert ["main" in answer_to(client, "/live/", known) for known in (revision, revision - 1)] == [False, True]


def pushes_after(change, clients, address):
    """What each client's socket is sent next, when all are open on one page."""

    @async_to_sync
    async def conversation():
        async with AsyncExitStack() as stack:
            sockets = [await stack.enter_async_context(Socket(client)) for client in clients]
            for socket in sockets:
                await socket.watch(address)
            await sync_to_async(change)()
            return [await socket.next() for socket in sockets]

    return conversation()


def signed_in(account, name):
    """Another user with the same role and participant."""
    client, user = Client(), User.objects.create(username=name)
    Account.objects.create(user=user, role=account.role, participant=account.participant)
    client.force_login(user)
    return client


def test_a_page_is_rendered_once_for_each_role_and_participant_and_never_shared_further(market, operator, monkeypatch):
    accounts = [operator, market.account("viewer"), *(market.account("participant", [u]) for u in ("gas", "wind"))]
    clients = [signed_in(account, f"{number}{twin}") for number, account in enumerate(accounts) for twin in "ab"]
    rendered, push = [], live.push
    monkeypatch.setattr(live, "push", lambda audience, *rest: rendered.append(audience) or push(audience, *rest))

    def change():
        rendered.clear()
        set_override(operator, market.unit("gas"), hdl_mw=140, ldl_mw=None, reason="Mill trouble")

    pushes = pushes_after(change, clients, "/live/units/")
    assert len(rendered) == len(set(rendered)) == 4
    assert pushes[::2] == pushes[1::2]
    words = "id=coal", "id=gas", "id=wind", "Mill trouble", "/unit/override/"
    assert [[word in push["main"] for word in words] for push in pushes[::2]] == [
        [True, True, True, True, True],
        [True, True, True, True, False],
        [False, True, False, False, False],
        [False, False, True, False, False],
    ]
    assert ["alarm-count" in push["status"] for push in pushes[::2]] == [True, True, False, False]


def test_what_one_audience_left_in_a_scene_does_not_change_the_next_ones_page(market, eventful):
    owner = market.account("participant", ["gas"]).participant_id
    for page in ("", "units/", "prices/", "map/", "constraints/", "reserves/", "commitment/", "congestion/"):
        alone, after_others = Scenes(), Scenes()
        alone["live"].now = after_others["live"].now
        live.push(Audience("operator", None), f"/live/{page}", None, after_others)
        first, second = (
            json.loads(live.push(Audience("participant", owner), f"/live/{page}", None, scenes).text) | {"age_ms": 0}
            for scenes in (alone, after_others)
        )
        assert first == second, page


def test_an_open_socket_follows_its_own_account_though_nothing_is_announced(market, operator):
    """As when another process makes the change while Redis is down."""
    gas, wind = (market.account("participant", [unit]) for unit in ("gas", "wind"))
    clients = [signed_in(operator, name) for name in ("demoted", "disabled", "reset", "removed", "left")]
    clients.append(signed_in(gas, "moved"))

    def change():
        Account.objects.filter(user__username="demoted").update(role="viewer")
        User.objects.filter(username="disabled").update(is_active=False)
        User.objects.filter(username="reset").update(password="another")
        Account.objects.filter(user__username="removed").delete()
        clients[4].logout()
        Account.objects.filter(user__username="moved").update(participant=wind.participant)

    demoted, *others, moved = pushes_after(change, clients, "/live/units/")
    assert ("id=coal" in demoted["main"], "/unit/override/" in demoted["main"]) == (True, False)
    assert ("id=wind" in moved["main"], "id=gas" in moved["main"]) == (True, False)
    assert others == [4401] * 4


def test_a_browser_that_does_not_read_holds_up_no_other(market, operator, monkeypatch):
    clients, send = [signed_in(operator, name) for name in ("stuck", "reading")], PageConsumer.send
    override = sync_to_async(lambda: set_override(operator, market.unit("gas"), hdl_mw=140, ldl_mw=None, reason="Mill"))

    @async_to_sync
    async def conversation():
        held, freed = asyncio.Event(), asyncio.Event()

        async def send_when_read(consumer, text):
            if consumer.session_key == clients[0].cookies["sessionid"].value:
                held.set()
                await freed.wait()
            await send(consumer, text)

        monkeypatch.setattr(PageConsumer, "send", send_when_read)
        async with Socket(clients[0]) as stuck, Socket(clients[1]) as reading:
            waiting = asyncio.create_task(stuck.watch("/live/units/"))
            await held.wait()
            await reading.watch("/live/units/")
            await override()
            pushed = await reading.next()
            freed.set()
            return pushed, await waiting, await stuck.next()

    assert ["Mill" in push["main"] for push in conversation()] == [True, False, True]
