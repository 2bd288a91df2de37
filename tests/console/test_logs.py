import io
import json
import logging
import runpy

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.db import transaction
from django.urls import reverse

from console.monitoring.logs import Json, Text
from market.operations.overrides import set_override
from tests.conftest import ROOT

SECRET = "s3cr-et_Xy"


@pytest.fixture
def log(caplog):
    """What the market and Django's requests log, in a format."""

    def written(formatter):
        stream = io.StringIO()
        caplog.handler.setFormatter(formatter)
        caplog.handler.setStream(stream)
        return stream

    with caplog.at_level(logging.INFO, "market"):
        yield written


def test_each_run_and_change_is_one_json_line_once_it_is_committed(
    market, operator, log, django_capture_on_commit_callbacks
):
    stream = log(Json())
    with django_capture_on_commit_callbacks(execute=True):
        with transaction.atomic():
            set_override(operator, market.unit("gas"), hdl_mw=123, ldl_mw=None, reason="Only tried")
            transaction.set_rollback(True)
        set_override(operator, market.unit("coal"), hdl_mw=177.25, ldl_mw=None, reason="Mill trouble")
        market.advance()
        assert stream.getvalue() == ""
    change, _, run = map(json.loads, stream.getvalue().splitlines())
    assert change.items() >= {"event": "change", "workspace": "live", "actor": "operator", "item": "coal"}.items()
    assert run.items() >= {"event": "run", "run": market.runs("rtd")[-1].pk, "kind": "rtd", "level": "INFO"}.items()
    assert (run["market_time"], run["trigger"], run["time"][-6:]) == ("2026-07-01T18:00:00+00:00", "request", "+00:00")
    assert "177.25" not in stream.getvalue()


@pytest.mark.parametrize("formatter", [Text, Json])
def test_no_secret_is_logged_in_a_message_a_field_or_a_traceback(client, db, log, monkeypatch, formatter):
    def fail(secret):
        raise RuntimeError(f"postgresql://me:{secret}@db/market redis://:{secret}@cache password={secret} went wrong")

    stream, client.raise_request_exception = log(formatter()), False
    monkeypatch.setattr("console.entrance.user_of_link", fail)
    assert client.get(reverse("sign-in-link", args=[SECRET])).status_code == 500
    logging.getLogger("market").error("sent %r", f"Bearer {SECRET}", extra={"headers": {"a": [f"Bearer {SECRET}"]}})
    logging.getLogger("market").error("kept bp_%s", SECRET.ljust(43, "x"))
    assert "postgresql://me:***@db/market" in stream.getvalue() and "/sign-in/***/" in stream.getvalue()
    assert SECRET not in stream.getvalue()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("LOG_FORMAT", "xml"),
        ("LOG_LEVEL", "loud"),
        ("KEEP_DAYS", "0"),
        ("KEEP_DAYS", "1.5"),
        ("METRICS_TOKEN", "short"),
    ],
)
def test_a_bad_setting_is_refused_by_name(monkeypatch, name, value):
    monkeypatch.setenv(f"BASEPOINT_{name}", value)
    with pytest.raises(ImproperlyConfigured, match=f"BASEPOINT_{name} must"):
        runpy.run_path(ROOT / "console" / "settings" / "operating.py")
