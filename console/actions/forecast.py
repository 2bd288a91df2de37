"""Training, testing and publishing the load forecast."""

from datetime import timedelta
from functools import partial
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404

from console.actions.base import button, dialog, form_dialog, posted
from console.guards.bodies import takes_files
from console.viewer import Viewer
from market.access import Right, require
from market.forecasting.back_test import STRETCH_DAYS
from market.forecasting.holiday_calendar import country_of
from market.models import LoadModel
from market.operations.forecasts import jobs, publishing
from market.operations.forecasts.given import Upload
from solver.formats.limits import MOST_FILE_BYTES


class UploadField(forms.FileField):
    def __init__(self, label: str, help_text: str) -> None:
        super().__init__(label=label, help_text=help_text, required=False)

    def clean(self, data: Any, initial: Any = None) -> Upload | None:
        file = super().clean(data, initial)
        return Upload(file.name, file.read(MOST_FILE_BYTES + 1)) if file else None


class TrainingForm(forms.Form):
    history = UploadField("Older load", "Columns: hour_beginning_utc, and MW for each zone.")
    weather = UploadField("Weather", "Past and forecast. Columns: time_utc, temp_f or temp_c, any station.")
    weights = UploadField("Station weights", "Rows of zone, station and weight. Without them, stations count alike.")
    holidays = forms.CharField(max_length=20, required=False, help_text="A code such as US or US-NY, or none.")


class BackTestForm(forms.Form):
    first_day = forms.DateField(widget=forms.DateInput({"type": "date"}, "%Y-%m-%d"))
    last_day = forms.DateField(widget=forms.DateInput({"type": "date"}, "%Y-%m-%d"))


class PublishingForm(forms.Form):
    weather = UploadField("Newer weather forecast", "Optional. It replaces the weather over the time that it covers.")


@takes_files(2 * MOST_FILE_BYTES)
@dialog
def train(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.FORECAST)
    initial = {"holidays": country_of(viewer.workspace.timezone)}
    return form_dialog(
        request,
        TrainingForm(posted(request), request.FILES or None, initial=initial),
        partial(jobs.request_training, viewer.account, viewer.workspace),
        title="Train a load model",
        intro="It learns from the load metered so far. The files are optional: CSV, which may be gzipped, or .xlsx. "
        "The market uses it only once it is published.",
        submit="Train",
        done="Training has begun.",
    )


@dialog
def back_test(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.FORECAST)
    today = viewer.workspace.local(viewer.workspace.reached).date()
    initial = {"first_day": today - timedelta(days=2 * STRETCH_DAYS), "last_day": today - timedelta(days=1)}
    return form_dialog(
        request,
        BackTestForm(posted(request), initial=initial),
        partial(jobs.request_back_test, viewer.account, viewer.workspace),
        title="Back-test",
        intro="Each day is forecast again from the load up to 05:00 on the day before, with the latest model’s files.",
        submit="Back-test",
        done="The back-test has begun.",
    )


@takes_files(MOST_FILE_BYTES)
@dialog
def publish(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    """`id` is the model that the page showed, in case another has been trained since."""
    require(viewer.account, Right.FORECAST)
    model = get_object_or_404(LoadModel, workspace=viewer.workspace, pk=viewer.row_key)
    form = PublishingForm(posted(request), request.FILES or None)
    intro = "Every run from now on uses its forecast, and so does the week ahead. It is renewed daily as bids close."
    if not model.weather_stations:
        intro += " It was trained without weather, so it cannot foresee a hot or a cold spell."
        del form.fields["weather"]
    return form_dialog(
        request,
        form,
        partial(publishing.publish, viewer.account, model),
        title=f"Publish: {model}",
        intro=intro,
        submit="Publish",
        done="The forecast is published.",
    )


@button
def return_to_supplied(request: HttpRequest, viewer: Viewer) -> str:
    publishing.return_to_supplied(viewer.account, viewer.workspace)
    return "The supplied forecast is in use."


@button
def stop(request: HttpRequest, viewer: Viewer) -> str:
    jobs.stop_job(viewer.account, viewer.workspace)
    return "It is stopped."
