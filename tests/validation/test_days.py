"""Whole RTS-GMLC days through the closed loop, held to the rules across runs as well as within them."""

from contextlib import closing
from datetime import datetime, timedelta
from itertools import groupby, pairwise

import pytest

import solver
from market.models import Run, Transition, Workspace
from market.operations import store
from market.operations.systems import Source, create_workspace
from market.operations.worker import Worker
from market.simulation.loop import ClosedLoop
from market.simulation.summary import summarise

pytestmark = [pytest.mark.validation, pytest.mark.django_db]


@pytest.mark.parametrize(
    ("day", "most_unserved_mwh"), [("2020-01-27", 50), ("2020-04-15", 50), ("2020-07-15", 0), ("2020-10-05", 50)]
)
def test_a_day_is_sound(day, most_unserved_mwh):
    source, start = Source("rts-gmlc"), datetime.fromisoformat(f"{day}T00:00-07:00")
    workspace = create_workspace(source, start, "day", Workspace.Kind.STUDY)
    with closing(Worker()) as worker:
        ClosedLoop(workspace, source.series, worker).run_until(start + timedelta(hours=24))
    summary = summarise(workspace)
    print(day, summary)

    assert summary["runs"]["failed"] == 0
    assert summary["shortage_mwh"] <= most_unserved_mwh
    assert summary["load_mwh"] == pytest.approx(
        source.system.actual.means(start, [1440]).load_mw.sum(axis=None) * 24, rel=1e-3
    )
    assert summary["generation_mwh"] == pytest.approx(summary["load_mwh"], abs=50)

    carried_out = Transition.objects.filter(done=True).select_related("unit").order_by("unit", "at")
    for unit, transitions in groupby(carried_out, key=lambda transition: transition.unit):
        for earlier, later in pairwise(transitions):
            least_minutes = unit.min_run_minutes if earlier.online else unit.min_down_minutes
            assert earlier.online != later.online, unit
            assert later.at - earlier.at >= timedelta(minutes=least_minutes), unit

    for run in list(Run.objects.order_by("pk"))[::7]:
        assert solver.replay(store.load(run)).differences == [], run
