"""Whole RTS-GMLC days through the closed loop, held to the rules across runs as well as within them."""

from contextlib import closing
from datetime import datetime, timedelta

import pytest

import solver
from market.models import Run, Workspace
from market.operations import store
from market.operations.systems import Source, create_workspace
from market.operations.worker import Worker
from market.simulation.loop import ClosedLoop
from market.simulation.summary import settled_days, summarise
from tests.rolling import roll

pytestmark = [pytest.mark.validation, pytest.mark.django_db]


@pytest.mark.parametrize("rules", ["plain", "nyiso", "ercot"])
@pytest.mark.parametrize(("day", "most_unserved_mwh"), [("2020-01-27", 50), ("2020-04-15", 50), ("2020-07-15", 0)])
def test_a_day_is_sound(day, most_unserved_mwh, rules):
    source, start = Source("rts-gmlc", rules), datetime.fromisoformat(f"{day}T00:00-07:00")
    workspace = create_workspace(source, start, "day", Workspace.Kind.STUDY)
    with closing(Worker()) as worker:
        roll(ClosedLoop(workspace, source.series, worker), 24 * 60)
    summary = summarise(workspace)
    print(day, rules, summary)

    assert summary["runs"]["failed"] == 0
    assert summary["shortage_mwh"] <= most_unserved_mwh
    assert summary["load_mwh"] == pytest.approx(
        source.system.actual.means(start, [1440]).load_mw.sum(axis=None) * 24, rel=1e-3
    )
    supplied_mwh = summary["generation_mwh"] + summary["net_import_mwh"]
    assert supplied_mwh == pytest.approx(summary["load_mwh"] + summary["loss_mwh"], abs=50)

    for run in list(Run.objects.order_by("pk"))[::7]:
        assert solver.replay(store.load(run)).differences == [], run


@pytest.mark.parametrize("rules", ["plain", "nyiso"])
def test_two_days_cross_midnight_on_a_day_ahead_market_and_every_dollar_has_a_name(rules):
    source, start = Source("rts-gmlc", rules), datetime.fromisoformat("2020-07-14T00:00-07:00")
    workspace = create_workspace(source, start, "days", Workspace.Kind.STUDY)
    with closing(Worker()) as worker:
        ClosedLoop(workspace, source.series, worker, as_dispatched=rules == "plain").run_until(
            start + timedelta(days=2)
        )
    summary, rents = summarise(workspace), settled_days(workspace)["2020-07-15"]["rents"]
    print(rules, summary, rents)

    assert (summary["runs"]["failed"], summary["shortage_mwh"], rents["Unexplained"]) == (0, 0, 0)
    assert rents["Day-ahead congestion rent"] > 0
    if rules == "plain":
        congestion = {"Day-ahead congestion rent", "Balancing congestion rent", "DC lines and regulators"}
        assert {name for name, dollars in rents.items() if dollars} <= congestion | {"Rounding"}
