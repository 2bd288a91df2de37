"""Files to take away."""

from collections.abc import Callable
from datetime import date
from functools import wraps

from django.http import Http404, HttpRequest, HttpResponse
from django.utils.http import content_disposition_header
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from console.actions.base import viewer_of
from console.pages.statements import chosen
from console.viewer import Viewer
from market.access import Right, require
from market.bidding import uploads
from market.models import Pruning
from market.reports import postings
from market.settlement import books
from market.settlement.table import as_table
from solver.formats import zone_named
from solver.formats.books import write_csv, write_workbook

_TYPES = {"csv": "text/csv; charset=utf-8", "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}


def download(make: Callable[[Viewer], tuple[str, bytes]]) -> Callable[..., HttpResponse]:
    """`make` gives the file's name and content."""

    @never_cache
    @require_safe
    @wraps(make)
    def view(request: HttpRequest, workspace: str) -> HttpResponse:
        name, content = make(viewer_of(request, workspace))
        headers = {"Content-Disposition": content_disposition_header(True, name)}
        return HttpResponse(content, content_type=_TYPES[name.rpartition(".")[2]], headers=headers)

    return view


@download
def determinants(viewer: Viewer) -> tuple[str, bytes]:
    settlement, participant = chosen(viewer)
    if settlement is None or Pruning.covers_day(viewer.workspace, settlement.day):
        raise Http404
    if participant is None:
        require(viewer.account, Right.SEE_ALL)
    found = books.determinants(settlement, lambda cells: not participant or cells["participant"] == participant.code)
    rows = as_table([(row, interval.run_id) for interval, row, _ in found], zone_named(viewer.workspace.timezone))
    name = f"{settlement.day}-v{settlement.version}-{participant.code if participant else 'market'}.csv"
    return name, write_csv(rows)


@download
def bid_template(viewer: Viewer) -> tuple[str, bytes]:
    """With `id` at `csv`, only the units."""
    require(viewer.account, Right.BID)
    tables = uploads.template(viewer.account, viewer.workspace)
    if viewer.query.get("id") == "csv":
        return "bids.csv", write_csv(tables["Units"])
    return "bids.xlsx", write_workbook(dict(tables))


@download
def posting(viewer: Viewer) -> tuple[str, bytes]:
    try:
        report, day = postings.REPORTS[viewer.query.get("id", "")], date.fromisoformat(viewer.query.get("day", ""))
    except (KeyError, ValueError):
        raise Http404 from None
    is_nyiso = viewer.query.get("layout") == "nyiso"
    if (is_nyiso and not report.nyiso) or abs((day - viewer.now.date()).days) > 36_500:
        raise Http404
    if Pruning.covers_day(viewer.workspace, day):
        raise Http404
    return postings.file_of(report, viewer.workspace, day, is_nyiso=is_nyiso)
