import pytest
from django.core.cache import cache

from market.models import Alarm, Outage
from market.operations.outages import enter_outage
from market.operations.overrides import set_override


@pytest.fixture(autouse=True)
def _fresh_rates():
    """Users of different tests have the same keys."""
    cache.clear()


@pytest.fixture
def sign_in(client, market):
    """The test client, signed in with a role. A participant owns the gas unit alone."""

    def as_role(role):
        client.force_login(market.account(role, ["gas"] if role == "participant" else []).user)
        return client

    return as_role


@pytest.fixture
def eventful(market, operator):
    """Something on every page: overrides, an outage and its alarm. Gives the ids that addresses need."""
    set_override(operator, market.unit("coal"), hdl_mw=250, ldl_mw=None, reason="Mill trouble")
    override = set_override(operator, market.unit("gas"), hdl_mw=140, ldl_mw=None, reason="To make room for coal")
    enter_outage(operator, market.unit("wind"), reason="Icing")
    enter_outage(operator, market.unit("gas"), reason="While coal is tested", available_mw=145)
    enter_outage(operator, market.unit("turbine"), reason="Overhaul")
    market.advance(6)
    return {
        "alarm": Alarm.objects.first().pk,
        "other_alarm": Alarm.objects.get(subject="turbine").pk,
        "outage": Outage.objects.get(unit__code="gas").pk,
        "override": override.pk,
        "posting": market.runs("rtd")[-1].posting.pk,
        "run": market.runs("rtd")[-1].pk,
    }
