"""Tables that sort, filter, page and export. Their state is in the address, so it survives pushes and bookmarks."""

import csv
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, lru_cache
from typing import Any, NamedTuple
from urllib.parse import urlencode

from django.core.paginator import Paginator
from django.db.models import Q, QuerySet
from django.http import HttpResponse
from django.template.loader import render_to_string
from django.utils.safestring import SafeString, mark_safe
from django.utils.text import slugify

from console.viewer import Viewer
from console.widgets import marks
from console.widgets.glossary import TERMS
from console.widgets.markup import escaped
from solver.case import id_order
from solver.formats.cells import as_cell

PAGE_ROWS = 50
GLANCE_ROWS = 6
_slug, _encoded = lru_cache(maxsize=1024)(slugify), lru_cache(maxsize=4096)(urlencode)


@dataclass(frozen=True)
class Column:
    label: str
    # What is sorted, filtered and exported. A column of buttons or pictures has none.
    value: Callable[[Any], Any] | None = None
    unit: str = ""
    # Given for a number.
    decimals: int | None = None
    # What is shown, where that is more than the value.
    show: Callable[[Any], str] | None = None
    # For a table over a query set: the field that sorts it, and that the filter searches if it is not a number.
    field: str = ""
    wraps: bool = False
    # Drawn in place of the heading, for a column of pictures along a scale.
    axis: SafeString | None = None

    @cached_property
    def key(self) -> str:
        return _slug(self.label)

    @property
    def heading(self) -> str:
        return f"{self.label}, {self.unit}" if self.unit else self.label


class _Heading(NamedTuple):
    label: str
    unit: str
    axis: SafeString | None
    is_number: bool
    tip: str | None
    url: str
    order: str | None


@lru_cache(maxsize=512)
def _headings(headings: tuple[_Heading, ...]) -> SafeString:
    return render_to_string("widgets/headings.html", {"headings": [heading._asdict() for heading in headings]})


@dataclass
class Table:
    """`name` must be the table's key in its page's context, which is how an export finds it."""

    viewer: Viewer
    name: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Any] | QuerySet[Any]
    empty: str
    # A glance has no controls, and links to the page with the whole table.
    glance_url: str = ""
    page_rows: int = PAGE_ROWS
    # Neither controls nor a link: a few fixed rows.
    is_plain: bool = False
    # Beside the title.
    buttons: str = ""

    def __html__(self) -> SafeString:
        page = Paginator(self._chosen(), self.page_rows).get_page(self._parameter("page"))
        cells, rows = [self._cell_of(column) for column in self.columns], []
        for row in page:
            key = f' data-key="{escaped(pk)}"' if (pk := getattr(row, "pk", "")) else ""
            rows.append(f"<tr{key}>{''.join([cell(row) for cell in cells])}</tr>")
        return render_to_string(
            "widgets/table.html",
            {
                "table": self,
                "headings": rows and _headings(tuple(map(self._heading, self.columns))),
                "rows": mark_safe("".join(rows)),
                "first": str(page.start_index()),
                "last": str(page.end_index()),
                "count": str(page.paginator.count),
                "page": page,
                "filter": self._parameter("filter"),
                "previous_url": page.has_previous() and self._address(page=page.number - 1),
                "next_url": page.has_next() and self._address(page=page.number + 1),
                "export_url": self._address(export=self.name),
            },
        )

    __str__ = __html__

    def csv_response(self) -> HttpResponse:
        response = HttpResponse(content_type="text/csv; charset=utf-8")
        response["Content-Disposition"] = f'attachment; filename="{self.name}.csv"'
        columns = [(column.heading, column.value) for column in self.columns if column.value]
        writer = csv.writer(response)
        writer.writerow(self._exported(heading) for heading, _ in columns)
        writer.writerows([self._exported(value(row)) for _, value in columns] for row in self._chosen())
        return response

    def _parameter(self, name: str) -> str:
        return self.viewer.query.get(f"{self.name}-{name}", "")

    def _address(self, export: str = "", **changes: object) -> str:
        query = dict(self.viewer.query.lists())
        query.pop(f"{self.name}-page", None)
        query |= {f"{self.name}-{name}": [str(value)] for name, value in changes.items()}
        query |= {"export": [export]} if export else {}
        return f"{self.viewer.path}?{_encoded(tuple((name, v) for name, values in query.items() for v in values))}"

    def _sorts(self, column: Column) -> bool:
        return (
            not self.glance_url
            and not self.is_plain
            and bool(column.field if isinstance(self.rows, QuerySet) else column.value)
        )

    def _chosen(self) -> Sequence[Any] | QuerySet[Any]:
        rows, words, order = self.rows, self._parameter("filter").casefold().split()[:10], self._parameter("sort")
        by = next((column for column in self.columns if self._sorts(column) and column.key == order.lstrip("-")), None)
        descending = order.startswith("-")
        if isinstance(rows, QuerySet):
            fields = [column.field for column in self.columns if column.field and column.decimals is None]
            for word in words:
                rows = rows.filter(Q(*((f"{field}__icontains", word) for field in fields), _connector=Q.OR))
            return rows.order_by(f"{'-' * descending}{by.field}", "-pk") if by else rows
        if words:
            texts = ((row, self._searchable(row)) for row in rows)
            rows = [row for row, text in texts if all(word in text for word in words)]
        if by and (value := by.value):
            known = [row for row in rows if value(row) is not None]
            known.sort(key=lambda row: id_order(v) if isinstance(v := value(row), str) else v, reverse=descending)
            rows = known + [row for row in rows if value(row) is None]
        return rows

    def _searchable(self, row: Any) -> str:
        return " ".join(self._text(c, c.value(row)) for c in self.columns if c.value and c.decimals is None).casefold()

    def _heading(self, column: Column) -> _Heading:
        order = self._parameter("sort")
        # Of numbers, people look for the largest first.
        first, second = (
            (f"-{column.key}", column.key) if column.decimals is not None else (column.key, f"-{column.key}")
        )
        return _Heading(
            label=column.label,
            unit=column.unit,
            axis=column.axis,
            is_number=column.decimals is not None,
            tip=TERMS.get(column.label),
            url=self._address(sort=second if order == first else first) if self._sorts(column) else "",
            order={column.key: "ascending", f"-{column.key}": "descending"}.get(order),
        )

    def _cell_of(self, column: Column) -> Callable[[Any], str]:
        style = "number" if column.decimals is not None else "wraps" if column.wraps else ""
        show, value = column.show, column.value

        def cell(row: Any) -> str:
            content = show(row) if show else self._text(column, value and value(row))
            return f'<td class="{style}">{escaped(content)}</td>'

        return cell

    def _text(self, column: Column, value: Any) -> str:
        if isinstance(value, datetime):
            return self.viewer.time(value)
        if column.decimals is not None:
            return marks.number(value, column.decimals)
        return "" if value is None else str(value)

    def _exported(self, value: Any) -> Any:
        if isinstance(value, datetime):
            return self.viewer.workspace.local(value).isoformat(timespec="seconds")
        return as_cell(value)


def linked(viewer: Viewer, label: str, page: str, code: Callable[[Any], str], field: str = "") -> Column:
    """A column of ids, each of which links to its own page."""
    return Column(label, code, show=lambda row: marks.link(viewer.url(page, code(row)), code(row)), field=field)
