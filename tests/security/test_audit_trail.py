import pytest
from django.contrib import admin
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db import IntegrityError, transaction

from market.models import AuditEntry, Workspace
from market.operations.shift_log import write_note
from market.training import library
from market.training.sessions import delete_session
from tests.console.routes import exported
from tests.sessions import forked

PASSWORD = "a long enough phrase"


def test_an_entry_can_be_neither_changed_nor_deleted(market, operator):
    write_note(operator, market.workspace, text="As it was")
    entries, written = AuditEntry.objects.all(), list(AuditEntry.objects.values())
    entry = entries.get()
    entry.actor = "another"
    for change in (entry.save, lambda: entries.update(after={}), lambda: entries.bulk_update([entry], ["actor"])):
        with pytest.raises(IntegrityError, match="cannot be changed"), transaction.atomic():
            change()
    for kind in (Workspace.Kind.LIVE, Workspace.Kind.SHELVED):
        Workspace.objects.update(kind=kind)
        for delete in (entry.delete, entries.delete, Workspace.objects.all().delete):
            with pytest.raises(PermissionDenied), transaction.atomic():
                delete()
    operator.user.delete()
    assert list(AuditEntry.objects.values()) == written
    assert not admin.site.is_registered(AuditEntry)


def test_a_session_or_an_upload_takes_its_trail_with_it_and_leaves_a_trace_in_live(market):
    session, trainer = forked(market), market.account("trainer")
    write_note(session.account("viewer"), session.workspace, text="Practice")
    with pytest.raises(PermissionDenied), transaction.atomic():
        AuditEntry.objects.all().delete()
    delete_session(trainer, session.workspace.session)
    library.remove(trainer, library.upload(trainer, "a.json", market.last_saved().to_json().encode(), name="Quiet"))
    assert [(e.workspace.slug, str(e), e.before["audit_entries"]) for e in AuditEntry.objects.order_by("pk")] == [
        ("live", "trainer deleted a training session Fork", 1),
        ("live", "trainer deleted an uploaded save case Quiet", 2),
    ]


def test_what_an_administrator_does_to_accounts_is_in_the_trail(client, sign_in, settings):
    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
    client.force_login(User.objects.create_superuser("root"))
    passwords = {"password1": PASSWORD, "password2": PASSWORD, "usable_password": "true"}
    form = {"username": "ana", "account-TOTAL_FORMS": 1, "account-INITIAL_FORMS": 0, "account-0-role": "operator"}
    client.post("/admin/auth/user/add/", form | passwords)
    ana = User.objects.get(username="ana")
    form |= {"account-INITIAL_FORMS": 1, "account-0-id": ana.account.pk, "account-0-user": ana.pk}
    form |= {"date_joined_0": "2026-01-01", "date_joined_1": "00:00"}
    assert client.post(f"/admin/auth/user/{ana.pk}/change/", form | {"account-0-role": "emperor"}).status_code == 200
    client.post(f"/admin/auth/user/{ana.pk}/change/", form | {"account-0-role": "viewer"})
    client.post(f"/admin/auth/user/{ana.pk}/password/", passwords)
    client.post("/admin/auth/user/", {"action": "delete_selected", "_selected_action": ana.pk, "post": "yes"})
    rows = exported(sign_in("staff"), "/live/audit/?export=changes")[::-1]
    assert {(row["Who"], row["Item"]) for row in rows} == {("root", "ana")}
    assert [row["Action"] for row in rows] == ["Added a user", "Changed a user", "Changed a user", "Deleted a user"]
    assert [set(rows[1][side].split(" · ")) for side in ("Before", "After")] == [
        {"role: operator", "active: yes"},
        {"role: viewer", "active: no"},
    ]
    assert rows[2]["After"] == "password: changed" and "md5" not in str(list(AuditEntry.objects.values()))
