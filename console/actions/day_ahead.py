"""Running and posting the day-ahead market, and entering what it is given."""

from functools import partial
from typing import Any

from django import forms
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404

from console.actions.base import button, dialog, form_dialog, posted
from console.actions.fields import CurveField, DailyField, counterparty_field, reason_field, time_field
from console.pages.terms import BID_KINDS
from console.viewer import Viewer
from market.access import Right, require, visible_transactions
from market.models import Branch, Bus, Term
from market.operations.day_ahead import days, non_firm, outlook, terms

Kind = Term.Kind
_BY_THE_CLOCK = f"One number, or hours of the day as in “{DailyField.EXAMPLE}”."
_INTROS = {
    Kind.BID: "It is taken in the hours in which the price is at least as good as yours.",
    Kind.BILATERAL: "A firm contract pays for congestion. A non-firm one flows only where there is none.",
    Kind.BLOCK: "Day-ahead, the transaction is taken in full or not at all, and once started for at least this long.",
    Kind.NOTIFICATION: "For a unit that is down when the market posts, this replaces its start time.",
    Kind.REQUEST: "The unit is committed for this time, whatever notice it needs. Today’s hours get an SRE at once.",
    Kind.LOCAL_RULE: "Give a number of units, or MW of capacity, that must be online.",
    Kind.LOOP_FLOW: "Power that neighbours send through the grid without a schedule.",
    Kind.REGULATOR: "Give the flow to hold, or the range within which the market may choose it.",
    Kind.REFERENCE: "A bid far above this is replaced by it, in the hours in which it would raise prices far.",
    Kind.AREA: "These replace the conduct and impact thresholds where they are tighter.",
}


@button
def steer(request: HttpRequest, viewer: Viewer) -> str:
    """`id` is what to do."""
    act, words = {
        "run": (days.request_market, "The day-ahead market is queued."),
        "abort": (days.abort_market, "The day-ahead market is being stopped."),
        "reopen": (days.reopen_bids, "Bids are open again."),
        "post": (days.post_market, "The day-ahead market is posted."),
        "assess": (outlook.evaluate_now, "The week is assessed."),
    }.get(viewer.query.get("id", ""), (None, ""))
    if act is None:
        raise Http404
    act(viewer.account, viewer.workspace)
    return words


@button
def confirm_non_firm(request: HttpRequest, viewer: Viewer) -> str:
    non_firm.confirm(viewer.account, viewer.workspace)
    return "The non-firm schedules are confirmed."


@button
def withdraw_term(request: HttpRequest, viewer: Viewer) -> str:
    terms.withdraw_term(viewer.account, term := _named(viewer))
    return f"{term} is withdrawn."


@dialog
def enter_term(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    """With an `id`, the form begins as that input is."""
    if (name := viewer.query.get("kind", "")) not in Kind.values:
        raise Http404
    kind = Kind(name)
    require(viewer.account, terms.RIGHTS[kind])
    old = _named(viewer) if "id" in viewer.query else None
    initial = (
        old.values | {name: getattr(old, name) for name in ("code", "end", "reason", "counterparty")} if old else None
    )
    form = forms.Form(posted(request), initial=initial)
    form.fields = _fields(viewer, kind) | {
        "start": time_field("From", "Empty for the earliest."),
        "end": time_field("Until", "Empty until it is withdrawn."),
    }
    if terms.RIGHTS[kind] != Right.BID:
        form.fields["reason"] = reason_field()
    form.fields["code"].disabled = old is not None
    save = partial(terms.enter_term, viewer.account, viewer.workspace, kind)
    return form_dialog(
        request, form, save, title=kind.label, intro=_INTROS[kind], submit="Enter", done="It is entered."
    )


def _named(viewer: Viewer) -> Term:
    return get_object_or_404(terms.visible_terms(viewer.account, viewer.workspace), pk=viewer.row_key)


def _fields(viewer: Viewer, kind: Term.Kind) -> dict[str, forms.Field]:
    def text(label: str, help_text: str = "") -> forms.Field:
        return forms.CharField(label=label, max_length=100, help_text=help_text)

    def mw(label: str = "MW", *, required: bool = True) -> forms.Field:
        return DailyField(label=label, required=required, help_text=_BY_THE_CLOCK * required)

    def choice(
        label: str, rows: Any, field: type[forms.ChoiceField] = forms.ChoiceField, name: str = "code"
    ) -> forms.Field:
        return field(
            label=label, choices=lambda: [(code, code) for code in dict.fromkeys(rows.values_list(name, flat=True))]
        )

    workspace, committed = viewer.workspace, viewer.units.filter(start_minutes__isnull=False)
    named = {"code": text("Name")}
    fields: dict[Term.Kind, dict[str, forms.Field]] = {
        Kind.BID: named
        | {
            "kind": forms.ChoiceField(label="Kind", choices=list(BID_KINDS.items())),
            "at": text("At", "A bus or a zone."),
            "mw": mw(),
            "price": forms.FloatField(label="Price, $/MWh"),
        },
        Kind.BILATERAL: named
        | {
            "source": text("From", "A bus, a zone, or if non-firm a neighbour."),
            "sink": text("To"),
            "mw": mw(),
            "firm": forms.BooleanField(label="Firm", required=False, initial=True),
            "nerc_level": forms.IntegerField(label="NERC level, 1 to 6", required=False, help_text="If non-firm."),
            "counterparty": counterparty_field("Buyer", viewer.account.participant),
        },
        Kind.BLOCK: {
            "code": choice("Transaction", visible_transactions(viewer.account, workspace).filter(category="economic")),
            "minutes": forms.IntegerField(label="Least run, min"),
        },
        Kind.NOTIFICATION: {
            "code": choice("Unit", committed),
            "curve": CurveField(label="Minutes down, and minutes needed", pair="two numbers of minutes"),
        },
        Kind.REQUEST: {"code": choice("Unit", committed)},
        Kind.LOCAL_RULE: named
        | {
            "resources": choice("Among", committed, forms.MultipleChoiceField),
            "units": mw("Units", required=False),
            "mw": mw("Or MW", required=False),
        },
        Kind.LOOP_FLOW: named | {"from_bus": text("In at bus"), "to_bus": text("Out at bus"), "mw": mw()},
        Kind.REGULATOR: {
            "code": choice("Branch", Branch.objects.filter(workspace=workspace).order_by("pk")),
            "mw": mw("Scheduled, MW", required=False),
            "min_mw": mw("Or from, MW", required=False),
            "max_mw": mw("To, MW", required=False),
        },
        Kind.REFERENCE: {
            "code": choice("Unit", viewer.units),
            "offer": CurveField(label="Up to MW, and $/MWh"),
            "min_gen_cost": forms.FloatField(label="At minimum, $/h", required=False),
            "startup_cost": forms.FloatField(label="A start, $", required=False),
        },
        Kind.AREA: named
        | {
            "zones": choice(
                "Zones", Bus.objects.filter(workspace=workspace).order_by("zone"), forms.MultipleChoiceField, "zone"
            ),
            "conduct_dollars": forms.FloatField(label="Conduct, $/MWh"),
            "impact_dollars": forms.FloatField(label="Impact, $/MWh"),
        },
    }
    return fields[kind]
