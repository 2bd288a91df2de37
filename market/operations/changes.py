"""What every change of state shares: the audit trail, and telling consoles once it has been committed."""

from collections.abc import Iterator, Sized
from contextlib import contextmanager
from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import connection, transaction
from django.dispatch import Signal
from pydantic import BaseModel
from pydantic import ValidationError as FormatError
from pydantic_core import to_jsonable_python

from market.clock import wall_now
from market.cluster import terms
from market.models import Account, AuditEntry, Workspace
from solver.case.refusals import describe

# Sent from the thread that made the change, with `workspace_id` and perhaps `is_run`.
changed = Signal()
LONGEST_REASON = 200
_RAISE_REVISION = f"UPDATE {Workspace._meta.db_table} SET revision = revision + 1 WHERE id = %s"
# Each pair is a variable in every interval of every run, so one long curve could slow the whole market.
MOST_PAIRS = 50
# The case format's words, and what the forms call the same things.
_LABELS = {
    "hdl_mw": "HDL",
    "ldl_mw": "LDL",
    "offer_points": "offer",
    "shortage_curve": "demand curve",
    "no MW limit (null)": "“beyond” for its MW",
    "entry": "line",
}


@contextmanager
def changing(workspace: Workspace, *, is_run: bool = False) -> Iterator[None]:
    """One transaction on a workspace, freshly read, which is announced if it commits."""
    with transaction.atomic():
        # Writing first takes the row's lock, so that changes to one workspace queue up.
        with connection.cursor() as cursor:
            cursor.execute(_RAISE_REVISION, [workspace.pk])
        terms.confirm()
        workspace.reread()
        yield
        transaction.on_commit(lambda: changed.send(Workspace, workspace_id=workspace.pk, is_run=is_run), robust=True)


@contextmanager
def steady(workspace: Workspace) -> Iterator[None]:
    """One transaction, in which nobody else changes the workspace. On SQLite that is true of any."""
    with transaction.atomic():
        if connection.features.has_select_for_update:
            Workspace.objects.select_for_update(no_key=True).filter(pk=workspace.pk).exists()
        yield


def audit(
    workspace: Workspace, account: Account, action: str, item: object, before: dict[str, Any], after: dict[str, Any]
) -> None:
    if (own := account.acting_in) and own.kind == Workspace.Kind.TRAINING and own.pk != workspace.pk:
        raise PermissionDenied("What is done in a training session stays in it.")
    AuditEntry.objects.create(
        workspace=workspace,
        at=workspace.clock.now(),
        wall_time=wall_now(),
        actor=str(account),
        action=action,
        item=str(item),
        before=to_jsonable_python(before),
        after=to_jsonable_python(after),
    )


def checked_reason(reason: str) -> str:
    if not 0 < len(reason := reason.strip()) <= LONGEST_REASON:
        raise ValidationError(f"Give a reason, of at most {LONGEST_REASON} characters.")
    return reason


def check_length(curve: Sized, name: object) -> None:
    if len(curve) > MOST_PAIRS:
        raise ValidationError(f"{name}: a curve may have at most {MOST_PAIRS} pairs, but this has {len(curve)}.")


def check_as(model: type[BaseModel], entry: dict[str, Any], name: object, labels: dict[str, str] | None = None) -> None:
    """Hold an edit to the case format's own rules, so that nothing is stored that a run would refuse."""
    try:
        model.model_validate(entry)
    except FormatError as error:
        words = describe(error, entry, model)
        for field, label in ((labels or {}) | {k: v for k, v in _LABELS.items() if k not in (labels or ())}).items():
            words = words.replace(field, label)
        raise ValidationError(f"{name}: {words}.") from None
