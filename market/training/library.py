"""Save cases that are kept by name. An uploaded one gets a workspace of its own, so that every page can show it."""

import secrets
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

from django.core.exceptions import ValidationError
from django.db import transaction

import solver
from market.access import Right, require
from market.models import Account, LibraryEntry, Run, StoredCase, Workspace
from market.operations import conditions, postings, review, store
from market.operations.alarms import reconcile
from market.operations.changes import audit, changing
from market.operations.systems import Source, create_workspace
from market.operations.trail import DELETED_CASE, note_deletion
from solver import CaseError, SaveCase
from solver.save_case import require_sound

LARGEST_UPLOAD_BYTES = 64_000_000
LONGEST_NAME, LONGEST_TAG, MOST_TAGS = 200, 30, 10


def name_run(account: Account, run: Run, *, name: str, tags: Iterable[str] = ()) -> LibraryEntry:
    require(account, Right.KEEP_CASES)
    name, tags = name.strip(), sorted({tag.strip().lower() for tag in tags} - {""})
    if not 0 < len(name) <= LONGEST_NAME:
        raise ValidationError(f"Give a name, of at most {LONGEST_NAME} characters.")
    if len(tags) > MOST_TAGS or any(len(tag) > LONGEST_TAG for tag in tags):
        raise ValidationError(f"Give at most {MOST_TAGS} tags, of at most {LONGEST_TAG} characters each.")
    if not StoredCase.objects.filter(run=run).exists():
        raise ValidationError(f"{run} has no save case.")
    with changing(run.workspace):
        audit(run.workspace, account, "named a save case", run, {}, {"name": name, "tags": tags})
        kept = {"name": name, "tags": tags, "kept_by": str(account)}
        return LibraryEntry.objects.update_or_create(run=run, defaults=kept)[0]


def remove(account: Account, entry: LibraryEntry) -> None:
    """A market's own run only loses its name. An uploaded one is deleted."""
    require(account, Right.KEEP_CASES)
    with changing(workspace := entry.run.workspace):
        audit(workspace, account, "unnamed a save case", entry.run, {"name": entry.name}, {})
        entry.delete()
        if workspace.kind == Workspace.Kind.RECORDING:
            note_deletion(account, workspace, DELETED_CASE)
            Workspace.objects.filter(pk=workspace.pk).delete()


def upload(
    account: Account, file_name: str, content: bytes, *, name: str = "", tags: Iterable[str] = ()
) -> LibraryEntry:
    require(account, Right.KEEP_CASES)
    saved = _read(file_name, content)
    result, slug = saved.result, f"case-{secrets.token_hex(4)}"
    with transaction.atomic():
        workspace = create_workspace(Source.of_save_case(saved), saved.case.start, slug, Workspace.Kind.RECORDING)
        workspace.name, workspace.paused = (name or saved.case.name or file_name)[:LONGEST_NAME], True
        workspace.save(update_fields=["name", "paused"])
        outcome = {
            "status": result.status,
            "cost": result.cost,
            "gap": result.gap,
            "seconds": sum(result.seconds.values()),
        }
        run = Run.objects.create(
            workspace=workspace,
            kind=result.run,
            trigger=Run.Trigger.REQUEST,
            reason="Uploaded",
            start=workspace.reached,
            **outcome,
        )
        store.store(run, saved)
        review.flag(postings.post(run, saved), saved)
        reconcile(workspace, "dispatch", conditions.of_dispatch(workspace, saved, {}))
        return name_run(account, run, name=workspace.name, tags=tags)


def _read(file_name: str, content: bytes) -> SaveCase:
    if len(content) > LARGEST_UPLOAD_BYTES:
        raise ValidationError(f"{file_name}: is over {LARGEST_UPLOAD_BYTES // 10**6} MB.")
    with TemporaryDirectory(prefix="basepoint-") as folder:
        (path := Path(folder) / "upload.json").write_bytes(content)
        try:
            saved = solver.read_save_case(path)
        except CaseError as error:
            raise ValidationError(str(error).replace(str(path), file_name)) from None
    if saved.result.status == "failed":
        raise ValidationError(
            f"{file_name}: its run failed, so there is nothing to show. `basepoint replay` solves it again."
        )
    try:
        require_sound(saved)
    except CaseError as error:
        raise ValidationError(f"{file_name}: {error}") from None
    return saved
