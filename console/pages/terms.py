"""What the day-ahead market is given besides the units' bids."""

from typing import Any

from console.live import Page
from console.viewer import Viewer
from console.widgets import marks
from console.widgets.curves import daily_in_words, dollars, steps_in_words
from console.widgets.tables import Column, Table
from market.access import Right
from market.models import Term
from market.operations.day_ahead.terms import RIGHTS, visible_terms

Kind = Term.Kind
BID_KINDS = {"price_capped": "Price-capped load", "virtual_load": "Virtual load", "virtual_supply": "Virtual supply"}


def terms(viewer: Viewer) -> Page:
    def buttons(term: Term) -> str:
        if not viewer.may(RIGHTS[Kind(term.kind)]) or term.participant_id != viewer.account.participant_id:
            return ""
        change = marks.dialog_button(f"{viewer.url('enter-term', term.pk)}&kind={term.kind}", "Change", term)
        change = marks.quiet("") if term.kind == Kind.REQUEST else change
        return marks.together([change, marks.post_button(viewer.url("withdraw-term", term.pk), "Withdraw", term)])

    def start(term: Term) -> str:
        return viewer.time(term.start) if term.is_confirmed else marks.badge("Not confirmed", "notice")

    columns = [
        Column("Kind", lambda term: term.get_kind_display()),
        Column("Name", lambda term: term.code),
        Column("Terms", in_words, wraps=True),
        Column("From", lambda term: term.start if term.is_confirmed else None, show=start),
        Column("Until", lambda term: term.end),
        Column("Owner", lambda term: str(term.participant or "")),
        *[Column("Reason", lambda term: term.reason, wraps=True)] * viewer.may(Right.SEE_ALL),
        Column("", show=buttons),
    ]
    rows = list(visible_terms(viewer.account, viewer.workspace).order_by("kind", "pk"))
    context = {
        "kinds": [kind for kind in Kind if viewer.may(RIGHTS[kind])],
        "terms": Table(viewer, "terms", "In force and to come", columns, rows, "There are none."),
    }
    return Page("terms", "Day-ahead inputs", context)


def in_words(term: Term) -> str:
    values: dict[str, Any] = term.values

    def mw(name: str = "mw") -> str:
        return daily_in_words(values.get(name), "{:g} MW".format)

    def priced(*names: tuple[str, str]) -> list[str]:
        return [f"{label} {dollars(values[name])}" for name, label in names if name in values]

    match term.kind:
        case Kind.BID:
            return f"{BID_KINDS[values['kind']]} at {values['at']} for {dollars(values['price'])}: {mw()}"
        case Kind.BILATERAL:
            service = "Firm" if values.get("firm", True) else f"Non-firm, level {values.get('nerc_level', 1)},"
            buyer = f", sold to {term.counterparty}" if term.counterparty else ""
            return f"{service} from {values['source']} to {values['sink']}{buyer}: {mw()}"
        case Kind.BLOCK:
            return f"In full, for at least {values['minutes'] / 60:g} h"
        case Kind.NOTIFICATION:
            return "; ".join(f"{needed:g} min after {down:g} min down" for down, needed in values["curve"])
        case Kind.LOCAL_RULE:
            return f"At least {mw() or daily_in_words(values['units'])} online of {', '.join(values['resources'])}"
        case Kind.LOOP_FLOW:
            return f"From {values['from_bus']} to {values['to_bus']}: {mw()}"
        case Kind.REGULATOR:
            return f"Scheduled: {mw()}" if "mw" in values else f"Optimised from {mw('min_mw')} to {mw('max_mw')}"
        case Kind.REFERENCE:
            costs = priced(("min_gen_cost", "at minimum"), ("startup_cost", "a start"))
            return "; ".join([steps_in_words(values["offer"]), *costs])
        case Kind.AREA:
            thresholds = priced(("conduct_dollars", "conduct"), ("impact_dollars", "impact"))
            return "; ".join([", ".join(values["zones"]), *thresholds])
    return "To be online"
