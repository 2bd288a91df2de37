import io

import openpyxl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from market.models import AuditEntry, Unit, Workspace
from market.systems import shelf
from solver.formats.books import write_zip
from solver.formats.sources import parse_system
from tests.console.routes import SYSTEMS

NAME = '=<b>"Isle"</b>'
ISLE = {
    "settings": [["setting", "value"], ["name", NAME]],
    "buses": [["id", "load_mw"], ["a", 60]],
    "resources": [["id", "max_mw", "price", "owner"], ["=diesel", 100, 20, "Isle Power"]],
}


@pytest.fixture(autouse=True)
def home(settings, tmp_path):
    settings.BASEPOINT_HOME = tmp_path
    return tmp_path


def upload(client, content, name="isle.zip", **others):
    return client.post("/live/systems/upload/", {"file": SimpleUploadedFile(name, content)} | others)


def test_a_bad_upload_lists_every_error_and_keeps_nothing(sign_in, home):
    bad = ISLE | {"resources": [["id", "max_mw", "bus"], ["g", "<i>", "a"], ["h", 5, "b"]]}
    load = SimpleUploadedFile("load.csv", b"time,load\nsoon,1\n")
    response = upload(sign_in("staff"), write_zip(bad), profiles=[load])
    assert (response.status_code, response.text.count('class="error"')) == (422, 3)
    assert "resources.csv: line 2: id &#x27;g&#x27;: max_mw: must be a number, not &#x27;&lt;i&gt;" in response.text
    assert not list(home.iterdir()) and not AuditEntry.objects.exists()


def test_a_system_is_previewed_run_live_and_the_old_market_resumed(sign_in, market):
    client, old = sign_in("operator"), market.workspace
    preview = client.get(upload(client, write_zip(ISLE)).json()["go"]).text
    assert "$1,200" in preview and "<b>" not in preview
    (imported,) = shelf.everything()
    assert client.post(f"/live/systems/run/?id={imported.key}").json() == {"go": "/live/"}
    old.refresh_from_db()
    (unit,) = Unit.objects.filter(workspace__slug="live")
    assert (old.kind, unit.code, unit.participant.name) == ("shelved", "=diesel", "Isle Power")
    assert client.post(f"/live/systems/remove/?id={imported.key}").status_code == 422

    download = client.get("/live/systems/download/")
    assert download["Content-Disposition"] == 'attachment; filename="bisleb.xlsx"'
    assert parse_system(download.content, "a").case.name == NAME
    sheets = openpyxl.load_workbook(io.BytesIO(download.content))
    assert "f" not in {cell.data_type for sheet in sheets for row in sheet for cell in row}

    assert client.post(f"/live/systems/resume/?id={old.pk}").status_code == 200
    assert Workspace.objects.get(kind="live") == old and "coal" in client.get("/live/units/").text
    assert list(AuditEntry.objects.order_by("pk").values_list("action", flat=True)) == [
        *("imported a system", "shelved the market", "ran a system live"),
        *("shelved the market", "resumed the market"),
    ]


def test_the_template_is_a_system_that_only_operators_and_staff_may_touch(sign_in):
    client = sign_in("staff")
    upload(client, client.get("/live/systems/template/").content, "template.xlsx")
    (imported,) = shelf.everything()
    assert (imported.preview.trial.status, imported.preview.counts["owners"]) == ("ok", 3)
    for role in ("participant", "viewer", "trainer"):
        client = sign_in(role)
        for route in SYSTEMS:
            send = client.get if route == "system/" else client.post
            assert send(f"/live/{route}?id={imported.key}").status_code == 403
    client = sign_in("staff")
    assert client.get("/live/system/?id=../systems").status_code == 404
    assert client.post(f"/live/systems/remove/?id={imported.key}").status_code == 200
    assert shelf.everything() == []
