from datetime import timedelta

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404

from console.actions.base import button, dialog, form_dialog, posted
from console.viewer import Viewer
from market.access import Right, require
from market.models import Alarm
from market.operations import alarms


class ShelveForm(forms.Form):
    minutes = forms.IntegerField(
        label="Minutes of market time",
        initial=60,
        min_value=1,
        max_value=alarms.LONGEST_SHELVING // timedelta(minutes=1),
    )


@button
def acknowledge(request: HttpRequest, viewer: Viewer) -> str:
    alarms.acknowledge(viewer.account, _named(viewer))
    return "Acknowledged."


@button
def acknowledge_all(request: HttpRequest, viewer: Viewer) -> str:
    """`id` is the newest alarm that was on the screen, so that one raised since is not acknowledged unseen."""
    require(viewer.account, Right.HANDLE_ALARMS)
    for alarm in Alarm.objects.needing_attention(viewer.now).filter(workspace=viewer.workspace, pk__lte=viewer.row_key):
        alarms.acknowledge(viewer.account, alarm)
    return "Acknowledged."


@dialog
def shelve(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    alarm = _named(viewer)
    return form_dialog(
        request,
        ShelveForm(posted(request)),
        lambda minutes: alarms.shelve(viewer.account, alarm, timedelta(minutes=minutes)),
        title=f"Shelve: {alarm}",
        intro="A shelved alarm stays on this page, but stops asking for attention until its time is up.",
        submit="Shelve alarm",
        done="Shelved.",
    )


@button
def unshelve(request: HttpRequest, viewer: Viewer) -> str:
    alarms.shelve(viewer.account, _named(viewer), timedelta())
    return "The alarm is back."


def _named(viewer: Viewer) -> Alarm:
    require(viewer.account, Right.HANDLE_ALARMS)
    return get_object_or_404(Alarm, workspace=viewer.workspace, pk=viewer.row_key)
