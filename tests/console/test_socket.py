import json

import pytest
from asgiref.sync import async_to_sync, sync_to_async
from asgiref.testing import ApplicationCommunicator

from console.asgi import application
from market.operations.overrides import set_override

pytestmark = pytest.mark.django_db(transaction=True)
ACCEPTED, REFUSED = "websocket.accept", "websocket.close"


class Socket:
    def __init__(self, client, origin="http://localhost:8000"):
        cookies = "; ".join(f"{name}={cookie.value}" for name, cookie in client.cookies.items())
        headers = [(b"host", b"localhost:8000"), (b"origin", origin.encode()), (b"cookie", cookies.encode())]
        self._peer = ApplicationCommunicator(application, {"type": "websocket", "path": "/socket/", "headers": headers})

    async def __aenter__(self):
        await self._peer.send_input({"type": "websocket.connect"})
        self.answer = (await self._peer.receive_output(10))["type"]
        return self

    async def __aexit__(self, *error):
        await self._peer.send_input({"type": "websocket.disconnect", "code": 1000})
        await self._peer.wait(10)

    async def watch(self, address, **more):
        await self._peer.send_input({"type": "websocket.receive", "text": json.dumps({"watch": address} | more)})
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


def test_a_socket_shows_only_what_its_page_would(sign_in):
    client = sign_in("participant")
    main = answer_to(client, "/live/units/")["main"]
    assert ("gas" in main, "coal" in main) == (True, False)
    for address in ("/live/runs/", "/live/unit/?id=coal", "/live/run/download/?id=1", "/admin/", "/nowhere/", 7):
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
