import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


def unavailable(reason):
    """Skip for want of something outside the project, except in CI, which must have it."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def shared():
    """The folder of public validation data beside the checkout."""
    folder = Path(os.environ.get("BASEPOINT_SHARED", ROOT.parent / "shared"))
    if not folder.is_dir():
        unavailable(f"no validation data in {folder}")
    return folder
