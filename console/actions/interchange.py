import math
from functools import partial
from typing import Any

from django import forms
from django.db.models import Max
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404

from console.actions.base import button, dialog, form_dialog, posted
from console.actions.fields import DailyField, counterparty_field, reason_field, time_field
from console.viewer import Viewer
from console.widgets import marks
from market.access import Right, require, visible_transactions
from market.models import Award, Proxy, Transaction
from market.operations import awards, transactions
from market.operations.procedures import procedures_of
from market.operations.schedules import Schedules


class DerateForm(forms.Form):
    import_mw = forms.FloatField(label="Import limit, MW", required=False, help_text="Empty for its rating.")
    export_mw = forms.FloatField(label="Export limit, MW", required=False, help_text="Empty for its rating.")
    reason = reason_field()


class CheckoutForm(forms.Form):
    mw = forms.FloatField(label="Agreed, MW", help_text="0 if the checkout has failed.")


class CutForm(forms.Form):
    mw = forms.FloatField(label="Cut to, MW")
    reason = reason_field()


class TransactionForm(forms.Form):
    source = forms.ModelChoiceField(
        Proxy.objects.none(), label="From", required=False, empty_label="This market", to_field_name="code"
    )
    sink = forms.ModelChoiceField(
        Proxy.objects.none(), label="To", required=False, empty_label="This market", to_field_name="code"
    )
    category = forms.ChoiceField(
        label="Class",
        choices=[(category.value, category.label) for category in transactions.REAL_TIME_CATEGORIES],
        initial=Transaction.Category.ECONOMIC,
    )
    mw = DailyField(label="MW", help_text=f"One number, or times of day as in “{DailyField.EXAMPLE}”.")
    start = time_field("Start", "Empty for the earliest.")
    end = time_field("End", "Empty for one hour.")
    price = forms.FloatField(label="Price, $/MWh", required=False, help_text="Empty if pre-scheduled.")

    def __init__(self, data: Any, viewer: Viewer) -> None:
        super().__init__(data)
        for name in ("source", "sink"):
            self.fields[name].queryset = Proxy.objects.filter(workspace=viewer.workspace)  # type: ignore[attr-defined]
        self.fields["counterparty"] = counterparty_field("Other party", viewer.account.participant)


@dialog
def derate(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.INTERCHANGE)
    proxy = get_object_or_404(Proxy, workspace=viewer.workspace, code=viewer.query.get("id"))
    form = DerateForm(
        posted(request), initial={"import_mw": proxy.derated_import_mw, "export_mw": proxy.derated_export_mw}
    )
    for name, rating_mw in (("import_mw", proxy.import_limit_mw), ("export_mw", proxy.export_limit_mw)):
        form.fields[name].widget.attrs["placeholder"] = "None" if rating_mw is None else f"{rating_mw:g}"
    return form_dialog(
        request,
        form,
        partial(awards.derate, viewer.account, proxy),
        title=f"Limits of {proxy}",
        intro="They hold until you change them. If the schedules no longer fit, you are told how many MW to cut.",
        submit="Set limits",
        done=f"The limits of {proxy} are set.",
    )


@dialog
def check_out(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.INTERCHANGE)
    transaction = _named(viewer)
    most_mw = _most_mw(transaction, [Award.State.SCHEDULED])
    return form_dialog(
        request,
        CheckoutForm(posted(request), initial={"mw": round(most_mw, 1)}),
        partial(awards.check_out, viewer.account, transaction),
        title=f"Check out {transaction}",
        intro=f"{transaction.path}, scheduled for up to {marks.number(most_mw)} MW. What does the neighbour agree to?",
        submit="Check out",
        done=f"{transaction} is checked out.",
    )


@dialog
def cut(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.INTERCHANGE)
    transaction = _named(viewer)
    most_mw = _most_mw(transaction, [Award.State.SCHEDULED, Award.State.CHECKED_OUT])
    to_cut_mw = Schedules(viewer.workspace, viewer.workspace.reached).to_cut_mw()
    needed_mw = max(transaction.net_mw(proxy, 1.0) * mw for proxy, mw in to_cut_mw.items())
    need = (
        f"{marks.number(needed_mw)} MW are left to cut in its direction." if needed_mw > 0 else "No limit needs a cut."
    )
    suggested_mw = math.floor(10 * max(most_mw - needed_mw, 0.0) + 1e-6) / 10 if needed_mw > 0 else None
    return form_dialog(
        request,
        CutForm(posted(request), initial={"mw": suggested_mw}),
        partial(awards.cut, viewer.account, transaction),
        title=f"Cut {transaction}",
        intro=f"{transaction.path}, scheduled for up to {marks.number(most_mw)} MW. {need} The cut holds from now, "
        "for every quarter hour that is binding already, and cannot be taken back.",
        submit="Cut",
        done=f"{transaction} is cut.",
    )


@dialog
def submit(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.BID)
    has_short_notice = bool(procedures_of(viewer.workspace).rtc_lead_minutes)
    usual, short_notice = (
        viewer.time(transactions.first_open_start(viewer.workspace, category))
        for category in (Transaction.Category.ECONOMIC, Transaction.Category.SHORT_NOTICE)
    )
    return form_dialog(
        request,
        TransactionForm(posted(request), viewer),
        partial(transactions.submit_transaction, viewer.account, viewer.workspace),
        title="Bid a transaction",
        intro=f"Bids are open from {usual}{f', or at short notice from {short_notice}' * has_short_notice}.",
        submit="Submit bid",
        done="The transaction is bid.",
    )


@button
def withdraw(request: HttpRequest, viewer: Viewer) -> str:
    require(viewer.account, Right.BID)
    end = transactions.withdraw_transaction(viewer.account, transaction := _named(viewer))
    return f"{transaction} is withdrawn from {viewer.time(end)}."


def _named(viewer: Viewer) -> Transaction:
    return get_object_or_404(visible_transactions(viewer.account, viewer.workspace), code=viewer.query.get("id"))


def _most_mw(transaction: Transaction, states: list[str]) -> float:
    chosen = awards.unfinished(transaction.workspace).filter(transaction=transaction, state__in=states)
    return chosen.aggregate(most=Max("mw"))["most"] or 0.0
