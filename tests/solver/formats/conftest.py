import shutil
from pathlib import Path

import pytest

from solver.errors import CaseError
from solver.formats import read_case

SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture
def sample(tmp_path):
    """Copy a sample file, with each (old, new) pair replaced once."""

    def copy(name, *changes):
        path = tmp_path / name
        if not path.exists():
            shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
        if changes:
            text = path.read_text(encoding="utf-8")
            for old, new in changes:
                assert old in text
                text = text.replace(old, new, 1)
            path.write_text(text, encoding="utf-8")
        return path

    return copy


@pytest.fixture
def refusal():
    """The message with which a source is refused. Every refusal must name the source."""

    def read(path, reader=read_case, **options):
        with pytest.raises(CaseError) as refused:
            reader(path, **options)
        assert str(path) in str(refused.value)
        return str(refused.value)

    return read
