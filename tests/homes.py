"""A BASEPOINT_HOME with a database of its own, in place of the tests'."""

from contextlib import contextmanager

from django.apps import apps
from django.test import override_settings

from market.upkeep import databases


@contextmanager
def at_home(home):
    """The test must have unblocked the database."""
    with (
        override_settings(BASEPOINT_HOME=home),
        databases.opened(home / "basepoint.sqlite3") as database,
        databases.using(database),
    ):
        yield home


def all_rows():
    """As JSON would order them, so that the order of an object's keys counts."""
    models = apps.get_models(include_auto_created=True)
    return {model._meta.db_table: repr(list(model.objects.order_by("pk").values_list())) for model in models}
