import random
import traceback
from collections import Counter

import pytest
from django.core.exceptions import ValidationError

from solver import CaseError
from solver.formats.text import NOT_TEXT
from tests.console.conftest import _fresh_rates, eventful, sign_in  # noqa: F401


@pytest.fixture(params=[1, pytest.param(50, marks=pytest.mark.validation)], ids=["briefly", "at length"])
def fuzz(request):
    """Tries a function of a random generator with many seeds. It may return or refuse, and must do some of each."""

    def run(attempt, count):
        outcomes, faults = Counter(), {}
        for seed in range(count * request.param):
            try:
                attempt(random.Random(seed))
                outcomes["taken"] += 1
            except (CaseError, ValidationError) as refusal:
                outcomes["refused"] += 1
                if NOT_TEXT.search(words := " ".join(getattr(refusal, "messages", [str(refusal)]))):
                    faults.setdefault("not text", f"seed {seed}: the refusal cannot be stored: {words!a:.300}")
            except Exception as error:
                frames = [f for f in traceback.extract_tb(error.__traceback__) if "site-packages" not in f.filename]
                place = " < ".join(f"{frame.filename}:{frame.lineno}" for frame in frames[:-3:-1])
                faults.setdefault(place, f"seed {seed}: {error!a:.200} at {place}")
        assert not faults, "\n".join(faults.values())
        assert len(outcomes) == 2, outcomes

    return run
