"""What the market tells everyone: announcements, and each day's files."""

from datetime import date, timedelta

from django.http import Http404

from console.live import Page
from console.viewer import Viewer
from console.widgets import marks
from console.widgets.tables import Column, Table
from market.models import Announcement, MarketDay, Pruning
from market.reports.postings import REPORTS, Report


def postings(viewer: Viewer) -> Page:
    workspace = viewer.workspace
    today = workspace.local(workspace.reached).date()
    try:
        day = date.fromisoformat(viewer.query.get("day") or str(today))
    except ValueError:
        raise Http404 from None
    opened = workspace.run_set.order_by("pk").values_list("start", flat=True).first() or workspace.reached
    first, last = workspace.local(opened).date(), today + timedelta(days=1)
    if not first <= day <= last:
        raise Http404
    posted = {
        workspace.local(start).date() for start in MarketDay.objects.posted(workspace).values_list("start", flat=True)
    }
    is_pruned = Pruning.covers_day(workspace, day)

    def link(report: Report, layout: str = "") -> str:
        if is_pruned:
            return "" if layout else marks.quiet("Pruned")
        if not (day in posted if report.is_day_ahead else day <= today or report.name == "load-forecast"):
            return "" if layout else marks.quiet("Not posted")
        url = viewer.url_in(workspace.slug, "posting", id=report.name, day=day, layout=layout)
        return marks.link(
            url, f"{day:%Y%m%d}{report.nyiso.name}.csv" if layout and report.nyiso else f"{day}-{report.name}.csv"
        )

    files = [
        Column("Report", lambda report: report.title),
        Column("File", show=link),
        Column("In NYISO’s layout", show=lambda report: link(report, "nyiso") if report.nyiso else ""),
    ]
    said = [
        Column("Time", lambda row: row.at, field="at"),
        Column("Message", lambda row: row.text, field="text", wraps=True),
        Column("By", lambda row: row.by or "The market", field="by"),
    ]
    announcements = Announcement.objects.filter(workspace=workspace, at__lte=viewer.until).order_by("-pk")
    beside = (("Day before", day - timedelta(days=1)), ("Day after", day + timedelta(days=1)))
    others = [
        marks.link_button(viewer.url_in(workspace.slug, "postings", day=at), label, at)
        for label, at in beside
        if first <= at <= last
    ]
    context = {
        "announcements": Table(
            viewer, "announcements", "Announcements", said, announcements, "There are none.", page_rows=5
        ),
        "files": Table(
            viewer,
            "files",
            f"Files for {day:%a %d %b %Y}",
            files,
            list(REPORTS.values()),
            "",
            is_plain=True,
            buttons=marks.together(others),
        ),
    }
    return Page("postings", "Postings", context)
