"""What participants can take away, and that none gets anything of another's."""

import io
import json
import re
from datetime import UTC, datetime, timedelta
from html import unescape

import pandas as pd
import pytest
from django.core.exceptions import PermissionDenied
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.http import Http404
from openpyxl import load_workbook

from console import urls
from console.audiences import Audience
from console.live import push
from console.scene import Scenes
from market.models import Account, Bid, Participant, Posting, Proxy, Run, Settlement, Submission, Term, Workspace
from market.operations.bids import submit_bid
from market.operations.day_ahead.terms import enter_term
from market.operations.review import correct_prices
from market.operations.transactions import submit_transaction
from market.reports.postings import REPORTS
from market.settlement.statements import issue_due
from tests.markets import SMALL_NYISO, LiveMarket, small_grid

MIDNIGHT = datetime(2026, 7, 2, 4, tzinfo=UTC)
DAY = "day=2026-07-02"


def downloaded(client, report, layout="nyiso", day=DAY):
    return pd.read_csv(io.BytesIO(client.get(f"/live/postings/file/?id={report}&{day}&layout={layout}").content))


def past_midnight(path, prepare=lambda live: None):
    live = LiveMarket(path, start=MIDNIGHT - timedelta(minutes=4))
    live.advance()
    prepare(live)
    live.advance(14)
    issue_due(live.workspace)
    return live


@pytest.mark.long
def test_another_participant_finds_nothing_private_on_any_route_or_socket(db, client, tmp_path):
    def renamed(grid):
        grid["resources"][0] |= {"id": "Secret-coal", "offer": [[260, 17.31], [270, 61.73]]}
        grid["resources"][3] |= {"id": "Secret-ten"}

    def bid(live):
        owner, workspace = live.account("participant", ["Secret-coal", "Secret-ten"]), live.workspace
        submit_bid(owner, live.unit("Secret-coal"), offer=[[260, 17.31], [270, 61.73]])
        enter_term(owner, workspace, "bid", code="Secret-bid", kind="virtual_load", at="E", mw=7, price=61.73)
        enter_term(owner, workspace, "bilateral", code="Secret-deal", source="W", sink="E", mw=7, firm=False)
        enter_term(
            live.account("staff"), workspace, "reference", code="Secret-coal", offer=[[270, 17.31]], reason="Secret"
        )
        ends = {"source": Proxy.objects.first(), "sink": None}
        submit_transaction(owner, workspace, category="economic", mw=7, price=17.31, **ends)
        client.force_login(owner.user)
        client.post("/live/bids/upload/", {"file": SimpleUploadedFile("Secret.csv", b"unit\nSecret\n")})
        live.account("participant", ["gas"])
        # Who takes part is public, but tests name an owner after its units.
        Participant.objects.filter(pk=owner.participant_id).update(code="rival", name="Rival")

    live = past_midnight(small_grid(tmp_path, renamed, SMALL_NYISO), bid)
    other, run = live.account("participant", ["gas"]), Run.objects.last().pk
    keys = {model.objects.values_list("pk", flat=True).last() for model in (Run, Bid, Posting)}
    keys |= {*Submission.objects.values_list("pk", flat=True), *Term.objects.values_list("pk", flat=True)}
    queries = ["", *(f"id={key}" for key in (*keys, "Secret-coal", "Bid+Secret-bid", "T1", "W", "E", "csv"))]
    queries += [f"{DAY}&participant=rival&id=Secret-coal", f"{DAY}&id=gas", "pass=1A"]
    routes = [str(url.pattern) for url in urls.pages + urls.actions]
    addresses = [f"/live/{route}?{query}" for route in routes for query in queries]
    addresses += [f"/live--{run}/{route}" for route in routes]
    addresses += [f"/live/postings/file/?id={name}&{DAY}&layout={to}" for name in REPORTS for to in ("", "nyiso")]

    def everything(account, addresses):
        client.force_login(account.user)
        queue, exports = list(addresses), set()
        for address in queue:
            response = client.get(address)
            # A refusal may repeat what was asked for.
            text = (
                response.text
                if response.status_code == 200 and "xlsx" not in response.get("Content-Disposition", "")
                else ""
            )
            assert response.status_code < 500, address
            if "spreadsheetml" in response.get("Content-Type", ""):
                text = str([list(sheet.values) for sheet in load_workbook(io.BytesIO(response.content))])
            links = {unescape(link) for link in re.findall(r'href="([^"]*export=[^"]*)"', text)}
            new = {(link.partition("?")[0], link.rpartition("export=")[2]): link for link in links}
            queue += [link for key, link in new.items() if key not in exports]
            exports |= set(new)
            try:
                pushed = push(Audience(account.role, account.participant_id), address, None, Scenes())
                text += json.dumps(json.loads(pushed.text))
            except (Http404, PermissionDenied):
                assert 'id="main"' not in text, address
            yield address, re.sub(r"(id|participant)=(Bid\+)?Secret[\w-]*", "", text)

    private = re.compile(r"Secret|17\.31|61\.73")
    assert [address for address, text in everything(other, addresses) if private.search(text)] == []
    # The same walk does find them for their owner.
    own = [
        "/live/bids/",
        "/live/statements/",
        "/live/statements/intervals/",
        "/live/day-ahead/",
        "/live/bids/template/",
    ]
    found = dict(everything(Account.objects.get(participant__code="rival"), own))
    assert [address for address in own if not private.search(found[address])] == []
    client.force_login(other.user)
    assert {client.post(f"/live/bids/answer/?id={key}&answer=confirm").status_code for key in keys} == {404}


def test_a_statement_leads_to_its_intervals_and_its_download_settles_the_same(market, sign_in, tmp_path):
    client = sign_in("participant")
    assert "no statement yet" in client.get("/live/statements/").text
    market.advance(10)
    correct_prices(market.account("staff"), Posting.objects.first(), method="cap", price=33, reason="Test")
    page = client.get("/live/statements/").text
    assert "$520.00" in page and "−$80.00 on version 1" in page and "Load E" not in page
    trace = unescape(re.search(r'href="([^"]*statements/resource[^"]*)"', page)[1])
    rows = pd.read_csv(io.BytesIO(client.get(f"{trace}&export=intervals").content))
    assert rows["Balancing energy, $"].tolist() == [220, 300]
    assert rows["Dispatch"].tolist() == [run.pk for run in market.runs("rtd")[:2]]
    refused = ("statements/?participant=load-east", "statements/resource/?id=coal", "statements/?day=x")
    assert {client.get(f"/live/{route}").status_code for route in refused} == {404}

    (tmp_path / "day.csv").write_bytes(sign_in("staff").get("/live/statements/intervals/").content)
    call_command("settle", tmp_path / "day.csv", "--json", stdout=(output := io.StringIO()))
    stored = Settlement.objects.get(version=2).lines.all()
    assert {(n["resource"], n["charge"], n["amount"]) for n in json.loads(output.getvalue())["lines"]} == {
        (line.resource, line.charge, float(line.amount)) for line in stored
    }


def test_files_in_nyisos_layouts(db, quiet_plant, client, shared, tmp_path):
    live = past_midnight(small_grid(tmp_path, lambda grid: None))
    client.force_login(live.account("participant").user)
    samples = {"real-time-zones": "20161024realtime_zone", "day-ahead-zones": "20240413damlbmp_zone"}
    for report, name in (samples | {"real-time-reserves": "20240413rtasp", "load": "20191103pal"}).items():
        ours, theirs = downloaded(client, report), pd.read_csv(shared / "data" / "nyiso" / f"{name}.csv")
        assert list(ours) == list(theirs) and ours["Time Stamp"][0][10:] == theirs["Time Stamp"][0][10:], report
    # The reference is the load's mean, (100 × 20 + 200 × 45) / 300, and the east is $8.33 above it.
    east = downloaded(client, "real-time-zones").query("Name == 'EAST'").iloc[0].tolist()
    assert east == ["07/02/2026 00:05:00", "EAST", 60_001, 45, 0, -8.33]
    assert (
        downloaded(client, "day-ahead-zones", "").query("zone == 'EAST'")["lmp_congestion"].round(2).tolist()
        == [8.33] * 24
    )
    assert downloaded(client, "load-forecast").iloc[-1].tolist() == ["07/07/2026 23:00", 100, 200, 300]
    assert downloaded(client, "real-time-constraints", "")["shadow_price"].tolist() == [25] * 3
    assert all(len(downloaded(client, name, "").columns) > 2 for name in REPORTS)


def test_the_repeated_hour_is_told_by_its_zone(db, quiet_plant, client):
    live = LiveMarket(start=datetime(2026, 11, 1, 5, 55, tzinfo=UTC))
    Workspace.objects.update(timezone="America/New_York")
    live.advance(10)
    client.force_login(live.account("viewer").user)
    west = downloaded(client, "load", day="day=2026-11-01").query("Name == 'WEST'")
    assert west[["Time Stamp", "Time Zone", "Load"]].to_numpy().tolist() == [
        ["11/01/2026 01:55:00", "EDT", 100],
        ["11/01/2026 01:00:00", "EST", 100],
    ]
