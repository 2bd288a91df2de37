"""Whatever is kept from one run to the next must follow the database, however that is changed."""

import pickle
from datetime import timedelta

from django.db import transaction

from market.models import Bid, Branch, Bus, Posting, Run, Unit, Workspace
from market.operations import store
from market.operations.horizons import Occasion
from market.operations.parcels import pickled
from market.operations.review import correct_prices
from market.operations.snapshot import snapshot
from market.prepared import prepared
from tests.markets import START


def taken(market):
    return snapshot(market.workspace, market.source.series, Occasion("rtd", "request", market.workspace.reached))


def test_a_prepared_query_answers_as_its_query_set_would(market):
    def runs(workspace, kind, since):
        return Run.objects.filter(workspace=workspace, kind=kind).exclude(start__lt=since).select_related("workspace")

    def told(rows):
        return [(run.pk, run.start, run.outlook, run.non_spin_deployed, run.workspace.reached) for run in rows]

    market.advance(10)
    ask = prepared(runs)
    for kind, minutes, count in (("rtd", 0, 3), ("rtd", 5, 2), ("rtc", 0, 1), ("rtc", 1, 0)):
        arguments = market.workspace, kind, market.workspace.local(START + timedelta(minutes=minutes))
        assert (told(ask(*arguments)), len(ask(*arguments))) == (told(runs(*arguments)), count)


def test_a_snapshot_sees_edits_that_no_operation_announced(market):
    before = taken(market)
    assert taken(market).branches[0] is before.branches[0]
    with transaction.atomic():
        Branch.objects.update(limit_mw=77)
        Bus.objects.update(zone="ALL")
        Unit.objects.filter(code="coal").update(fuel="Peat")
        Bid.objects.filter(unit__code="coal").update(min_gen_cost=123)
        Workspace.objects.update(settings={"spike_price": 432})
        market.workspace.reread()
        after = taken(market)
        transaction.set_rollback(True)
    coal = next(resource for resource in after.resources if resource.id == "coal")
    assert (after.branches[0].limit_mw, after.zones, coal.fuel, coal.min_gen_cost) == (77, ["ALL"], "Peat", 123)
    assert after.settings.spike_price == 432
    market.workspace.reread()
    assert taken(market) == before


def test_an_edited_branch_reaches_the_worker_and_the_store(market):
    for limit_mw in (77, 77, 88):
        Branch.objects.update(limit_mw=limit_mw)
        market.advance(5)
        case = store.cached(market.runs("rtd")[-1]).case
        assert case.branches[0].limit_mw == limit_mw
        assert pickle.loads(pickled(case)).to_dict() == market.last_saved().case.to_dict() == case.to_dict()


def test_a_corrected_price_replaces_the_one_that_was_read(market):
    def prices():
        values = Posting.objects.get().values
        return store.pick(values, ("lmp", "E")), store.read(values)["lmp"]["E"]

    assert prices() == ((45,), 45)
    correct_prices(market.account("staff"), Posting.objects.get(), method="cap", price=33, reason="Test")
    assert prices() == ((33,), 33)
