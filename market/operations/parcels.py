"""Pickling a job for a worker. Branches are most of a case and seldom change, so each end does them once."""

import copyreg
import io
import pickle
from functools import lru_cache
from typing import Any

from market.memory import once_for_the_same_items
from solver import Case
from solver.case import Branch


def pickled(job: object) -> bytes:
    """`pickle.loads` is its inverse."""
    pickler = pickle.Pickler(file := io.BytesIO(), pickle.HIGHEST_PROTOCOL)
    pickler.dispatch_table = copyreg.dispatch_table | {Case: _parted}
    pickler.dump(job)
    return file.getvalue()


def _parted(case: Case) -> Any:
    if not case.branches:
        return case.__reduce_ex__(pickle.HIGHEST_PROTOCOL)
    return _joined, (case.model_copy(update={"branches": None}), _packed(case.branches))


def _joined(rest: Case, branches: bytes) -> Case:
    return rest.model_copy(update={"branches": _unpacked(branches)})


@once_for_the_same_items
def _packed(branches: tuple[Branch, ...]) -> bytes:
    return pickle.dumps(branches, pickle.HIGHEST_PROTOCOL)


@lru_cache(maxsize=2)
def _unpacked(branches: bytes) -> tuple[Branch, ...]:
    return pickle.loads(branches)
