"""Something in every table, on a simulated market of each rulebook and on a fed one."""

from datetime import timedelta
from unittest.mock import patch

from django.test import Client

import solver
from market.models import Alarm, Leadership, Workspace
from market.operations import store
from market.operations.accounts import issue_demo_links
from market.operations.day_ahead.terms import enter_term
from market.operations.outages import enter_outage
from market.operations.overlay import with_overlay
from market.operations.overrides import set_override
from market.settlement.statements import issue_due
from market.systems import shelf
from market.systems.preview import preview_of
from market.training import faults, library
from market.upkeep.retention import prune
from solver.formats import read_system
from tests.console.routes import ACTIONS, ERCOT_ACTIONS, NYISO_ACTIONS, address
from tests.feeds import AT_REST, FedMarket
from tests.loads import published, seasoned_market
from tests.markets import SMALL_ERCOT, SMALL_GRID, SMALL_NYISO, START, InlineWorker, LiveMarket
from tests.sessions import DRILL, forked

MIDNIGHT = START + timedelta(hours=10)


def on_the_shelf(path):
    system = with_overlay(read_system(str(path)), None).whole()
    return shelf.keep(system, preview_of(system, solver.solve), path.name, "staff").folder


def imported(path, start=START):
    live = LiveMarket(on_the_shelf(path), start=start)
    live.advance()
    return live


@patch("market.operations.studies.worker", InlineWorker)
def make_history(home):
    """Gives a save case of the `nyiso` market's first dispatch."""
    saved = _nyiso()
    _ercot()
    _fed()
    live = _plain(home)
    (home / "drills").mkdir()
    drill = DRILL.replace(SMALL_GRID.as_posix(), f"../systems/{live.source.location.rpartition('/')[2]}")
    (home / "drills" / "gas.toml").write_text(drill)
    library.upload(live.account("trainer"), "first.save.json", saved.to_json().encode(), name="Uploaded")
    issue_demo_links(live.workspace)
    Leadership.objects.create(term=1, holder="scheduler:1", seen_at=START)
    return saved


def _post(live, actions, **ids):
    client = Client()
    for route, (roles, data) in actions.items():
        if role := min(roles, default=None):
            client.force_login(live.account(role, ["gas"] if role == "participant" else []).user)
            assert client.post(address(route, ids), data).status_code == 200, route


def _nyiso():
    """It goes through a day-ahead market and two midnights, and its first day is pruned."""
    live = imported(SMALL_NYISO, MIDNIGHT - timedelta(minutes=4))
    saved, trader = store.load(live.runs("rtd")[0]), live.account("participant", ["gas"])
    enter_term(trader, live.workspace, "bid", code="Virtual", kind="virtual_load", at="E", mw=6, price=50)
    enter_term(trader, live.workspace, "bilateral", code="Non-firm", source="W", sink="E", mw=7, firm=False)
    live.advance(9)
    Workspace.objects.update(reached=MIDNIGHT + timedelta(days=1))
    live.advance(5)
    _post(live, {route: NYISO_ACTIONS[route] for route in NYISO_ACTIONS if "?id=T" not in route})
    live.advance(10)
    issue_due(live.workspace)
    prune(1)
    return saved


def _ercot():
    live = imported(SMALL_ERCOT)
    _post(live, {route: action for route, action in ERCOT_ACTIONS.items() if route != "run/abort/"})
    live.advance(5)


def _fed():
    fed = FedMarket(on_the_shelf(SMALL_GRID), at_rest=AT_REST[SMALL_GRID])
    fed.forecast(zones={"WEST": [100, 100], "EAST": [200, 210]})
    fed.report()
    fed.ems.tell("limits", limits=[{"id": "WE1", "emergency_limit_mw": 110}])
    fed.advance(5)
    forked(fed).advance(5)


def _plain(home):
    """The one that stays live."""
    made = seasoned_market(home)
    Workspace.objects.filter(pk=made.workspace.pk).delete()
    live = imported(home / "grid.json")
    published(live)
    operator = live.account("operator")
    enter_outage(operator, live.unit("wind"), reason="Icing")
    enter_outage(operator, live.unit("turbine"), reason="Overhaul")
    outage = enter_outage(operator, live.unit("gas"), reason="Testing", available_mw=145)
    override = set_override(operator, live.unit("gas"), hdl_mw=140, ldl_mw=None, reason="Testing")
    live.advance(6)
    run, alarms = live.runs("rtd")[-2], Alarm.objects.filter(workspace=live.workspace)
    ids = {"alarm": alarms.first().pk, "other_alarm": alarms.last().pk, "outage": outage.pk}
    _post(live, ACTIONS, run=run.pk, posting=run.posting.pk, override=override.pk, **ids)
    library.name_run(operator, run, name="Three units out", tags=["outage"])
    session = forked(live)
    faults.inject(session.account("trainer"), session.workspace, kind="load_swing", mw=17)
    session.advance(5)
    live.advance(4)
    issue_due(live.workspace)
    return live
