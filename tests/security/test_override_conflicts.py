"""Two operators, each with a client of their own, at one unit."""

import re
from html import unescape

import pytest

from market.models import AuditEntry, Override, Workspace
from tests.console.test_socket import signed_in
from tests.markets import START

DIALOG = "/live/unit/override/?id=coal"


class Desk:
    def __init__(self, account, name):
        self.client = signed_in(account, name)

    def open(self):
        self.form = self.client.get(DIALOG).text
        return self

    def submit(self, **typed):
        seen = re.search(r'name="seen"(?: value="(\d+)")?', self.form)[1] or ""
        response = self.client.post(DIALOG, {"seen": seen, "reason": "Test"} | typed)
        self.form = unescape(response.text)
        return response.status_code

    def clear_address(self):
        return unescape(re.search(r'data-post="([^"]*clear-override[^"]*)"', self.client.get("/live/units/").text)[1])


@pytest.fixture
def desks(operator):
    Workspace.objects.update(paused=True, clock_market_time=START)
    return Desk(operator, "ana").open(), Desk(operator, "ben").open()


def in_force():
    return list(Override.objects.filter(cleared_at=None).values_list("set_by", "hdl_mw"))


def test_the_second_is_told_of_the_first_keeps_what_they_typed_and_can_apply_it_knowingly(desks):
    ana, ben = desks
    assert ana.submit(hdl_mw=170, reason="Mill trouble") == 200
    assert ben.submit(hdl_mw=150, reason="Tube leak") == 422
    assert "Meanwhile, ana overrode coal at 14:00, to HDL 170 MW (“Mill trouble”)." in ben.form
    assert 'value="150"' in ben.form and 'value="Tube leak"' in ben.form
    assert (in_force(), AuditEntry.objects.count()) == ([("ana", 170)], 1)

    # Having seen one change is no licence to overwrite the next.
    assert (ana.open().submit(hdl_mw=160), ben.submit(hdl_mw=150)) == (200, 422)
    assert (ben.submit(hdl_mw=150), in_force()) == (200, [("ben", 150)])


def test_a_change_made_after_a_what_if_is_not_overwritten_by_applying_it(desks):
    ana, ben = desks
    assert ben.submit(hdl_mw=150, **{"what-if": 1}) == 200
    ana.submit(hdl_mw=170)
    assert (ben.submit(hdl_mw=150), in_force()) == (422, [("ana", 170)])


def test_only_the_override_that_was_shown_is_cleared_and_a_clearing_is_not_undone_unseen(desks):
    ana, ben = desks
    ana.submit(hdl_mw=170)
    shown = ben.clear_address()
    ana.open().submit(hdl_mw=160)
    assert "ana overrode coal at 14:00, to HDL 160 MW" in ben.client.post(shown).json()["message"]
    assert in_force() == [("ana", 160)]

    ana.open()
    assert ben.client.post(ben.clear_address()).status_code == 200
    assert (ana.submit(hdl_mw=165), "ben cleared the override of coal" in ana.form, in_force()) == (422, True, [])
    assert (ana.submit(hdl_mw=165), in_force()) == (200, [("ana", 165)])
