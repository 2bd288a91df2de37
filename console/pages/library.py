"""The save cases that are kept by name."""

from console.live import Page
from console.viewer import Viewer
from console.widgets import marks
from console.widgets.tables import Column, Table
from market.access import Right
from market.models import LibraryEntry, Workspace


def library(viewer: Viewer) -> Page:
    def address(entry: LibraryEntry, name: str) -> str:
        return viewer.url_in(entry.run.workspace.slug, name, id=entry.pk)

    def buttons(entry: LibraryEntry) -> str:
        offered = [
            marks.link_button(viewer.playback_url(entry.run), "Play back", entry),
            marks.link_button(address(entry, "download"), "Download", entry),
        ]
        if viewer.may(Right.TRAIN):
            offered.append(marks.dialog_button(address(entry, "fork"), "Fork", entry))
        if viewer.may(Right.KEEP_CASES):
            is_uploaded = entry.run.workspace.kind == Workspace.Kind.RECORDING
            question = f"Delete “{entry}”? It is the only copy here." if is_uploaded else ""
            offered.append(marks.dialog_button(address(entry, "name-case"), "Edit", entry))
            offered.append(marks.post_button(address(entry, "remove-case"), "Remove", entry, question))
        return marks.together(offered)

    def origin(entry: LibraryEntry) -> str:
        workspace = entry.run.workspace
        return {"live": "Live", "recording": "Uploaded"}.get(workspace.kind, workspace.name)

    columns = [
        Column("Name", str, show=lambda entry: marks.link(address(entry, "run"), entry), wraps=True),
        Column(
            "Tags",
            lambda entry: ", ".join(entry.tags),
            show=lambda entry: marks.together(map(marks.badge, entry.tags)),
            wraps=True,
        ),
        Column("Run", lambda entry: str(entry.run)),
        Column("Market time", lambda entry: f"{entry.run.workspace.local(entry.run.start):%Y-%m-%d %H:%M}"),
        Column("Rules", lambda entry: entry.run.workspace.rules),
        Column("From", origin),
        Column("", show=buttons),
    ]
    kept = LibraryEntry.objects.exclude(run__workspace__kind__in=[Workspace.Kind.SHELVED, Workspace.Kind.BASELINE])
    rows = list(kept.select_related("run__workspace").order_by("-pk"))
    empty = "Nothing is kept yet. Open a run from the Runs page and press Name, or upload a save case."
    return Page("library", "Save cases", {"cases": Table(viewer, "cases", "Library", columns, rows, empty)})
