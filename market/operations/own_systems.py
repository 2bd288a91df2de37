"""Importing and exporting systems, and changing which of them is live."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from django.core.exceptions import PermissionDenied, ValidationError

from market.access import Right, require
from market.clock import floor_to
from market.models import Account, Workspace
from market.operations import studies
from market.operations.changes import audit, changing
from market.operations.clocks import anchor
from market.operations.overlay import with_overlay
from market.operations.systems import Source, open_live, source_of
from market.systems import exports, shelf
from market.systems.preview import preview_of
from market.systems.shelf import Imported
from solver import CaseError
from solver.formats.books import read_book, write_workbook, write_zip
from solver.formats.grid_tables import tables_of
from solver.formats.problems import Problems
from solver.formats.sources import parse_system

MOST_PROFILE_FILES = 40
# Simulated as fast as it goes, so that the charts do not start empty.
HISTORY = timedelta(minutes=90)
# A file's name and content.
Upload = tuple[str, bytes]


def import_system(
    account: Account,
    workspace: Workspace,
    file: Upload,
    profiles: Sequence[Upload] = (),
    *,
    rules: str | None = None,
    zone_name: str | None = None,
) -> Imported:
    """It changes no market until it is run live."""
    _require_live(account, workspace)
    if len(profiles) > MOST_PROFILE_FILES:
        raise ValidationError(f"Give at most {MOST_PROFILE_FILES} files of profiles, or a zip of them.")
    with _refusals():
        books, problems = [], Problems()
        for name, content in profiles:
            with problems.noting():
                books.append(read_book(content, name))
        with problems.noting():
            system = with_overlay(parse_system(file[1], file[0], books, zone_name), rules).whole()
        problems.raise_any()
        imported = shelf.keep(system, preview_of(system, studies.trial_dispatch), file[0], str(account))
    with changing(workspace):
        files = {"files": [name for name, _ in (file, *profiles)], "kept_as": imported.key}
        audit(workspace, account, "imported a system", str(imported)[:200], {}, files)
    return imported


def remove_system(account: Account, workspace: Workspace, imported: Imported) -> None:
    _require_live(account, workspace)
    with changing(workspace):
        if Workspace.objects.filter(source=str(imported.folder)).exists():
            raise ValidationError(f"{imported} has a market or a session, which reads its profiles, so it stays.")
        audit(workspace, account, "removed a system", str(imported)[:200], {"kept_as": imported.key}, {})
        shelf.discard(imported)


def run_live(account: Account, workspace: Workspace, imported: Imported) -> Workspace:
    """Shelve the live market, and open a new one on this system."""
    _require_live(account, workspace)
    with _refusals():
        source = Source(str(imported.folder))
    if not source.system.case.resources:
        raise ValidationError(f"{imported} has no resources, so there is no market to run.")
    return _replace_live(account, workspace, source, None)


def resume(account: Account, workspace: Workspace, shelved: Workspace) -> Workspace:
    """Shelve the live market, and carry on with this one from where it stopped."""
    _require_live(account, workspace)
    with _refusals():
        source = source_of(shelved)
    return _replace_live(account, workspace, source, shelved)


def export_live(account: Account, workspace: Workspace, *, as_workbook: bool) -> bytes:
    """The system as it was loaded. Very long profiles are cut to some days from the market's own."""
    _require_live(account, workspace)
    with _refusals():
        system = source_of(workspace).market_system.whole()
        if (window := exports.window_of(system)) and (span := system.span):
            today = workspace.midnight_after(workspace.reached - timedelta(days=1))
            window = exports.window_of(system, min(max(today, span[0]), max(span[0], span[1] - timedelta(days=1))))
        exports.check_size(tables := tables_of(system, window), as_workbook)
        return write_workbook(tables) if as_workbook else write_zip(tables)


def opening(source: Source) -> tuple[datetime, timedelta]:
    """When a new market opens, and how much history is made before that."""
    if span := source.system.span:
        return floor_to((source.market_system.demo_start or span[0] + HISTORY).astimezone(UTC), 1), HISTORY
    return floor_to(source.system.case.start.astimezone(UTC), 1), timedelta()


def _replace_live(account: Account, old: Workspace, source: Source, shelved: Workspace | None) -> Workspace:
    if old.is_fed or (shelved and shelved.is_fed):
        raise ValidationError("A market that an EMS feeds is opened and changed only with `basepoint serve --system`.")
    start, history = opening(source)
    with changing(old):
        if old.kind != Workspace.Kind.LIVE:
            raise ValidationError("Someone else has just changed the live market. Reload the page.")
        if shelved and not Workspace.objects.filter(pk=shelved.pk, kind=Workspace.Kind.SHELVED).exists():
            raise ValidationError(f"{shelved.name} is not shelved.")
        new, _ = open_live(source, start - history, fresh=True, resumed=shelved)
        before, after = {"live": old.name}, {"live": new.name}
        audit(old, account, "shelved the market", old.name, before, after)
        with changing(new):
            anchor(new, new.reached if shelved else start, speed=None if shelved else old.speed)
            audit(new, account, "resumed the market" if shelved else "ran a system live", new.name, before, after)
    return new


def _require_live(account: Account, workspace: Workspace) -> None:
    require(account, Right.SYSTEMS)
    if workspace.kind != Workspace.Kind.LIVE:
        raise PermissionDenied("Systems are managed from the live market.")


@contextmanager
def _refusals() -> Iterator[None]:
    try:
        yield
    except CaseError as error:
        raise ValidationError(getattr(error, "messages", [str(error)])) from None
    except OSError as error:
        raise ValidationError(f"It could not be stored: {error.strerror}.") from None
