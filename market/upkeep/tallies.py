"""Counting runs as they are recorded, so that nobody has to go through years of them."""

from django.db.models import F, Sum

from market.models import Run, RunTally, Workspace


def count(run: Run, *, is_published: bool) -> None:
    """Call it inside `changing`."""
    key = {"workspace_id": run.workspace_id, "kind": run.kind, "status": run.status}
    added = {"runs": 1, "published": int(is_published), "seconds": run.seconds}
    if not RunTally.objects.filter(**key).update(**{name: F(name) + more for name, more in added.items()}):
        RunTally.objects.create(**key, **added)


def published() -> int:
    """The dispatches that the live market has posted, pruned ones included."""
    return RunTally.objects.filter(workspace__kind=Workspace.Kind.LIVE).aggregate(all=Sum("published"))["all"] or 0
