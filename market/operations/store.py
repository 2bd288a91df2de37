"""Save cases in the database: compressed, with an unchanged network kept once."""

import hashlib
import zlib
from functools import lru_cache
from typing import Any

from django.db.models import QuerySet
from pydantic_core import from_json, to_json

from market.memory import Recent, once_for_the_same_items
from market.models import Network, Run, StoredCase
from market.prepared import prepared
from solver import Case, Result, SaveCase
from solver.case import Branch

_NETWORK_KEYS = ("branches", "dc_lines", "interfaces", "contingencies")
# Higher levels take three times as long to save a tenth.
_COMPRESSION_LEVEL = 3
_recent = Recent[SaveCase](16)
# By digest.
_validated_networks = Recent[dict[str, Any]](2)
_picked = Recent[tuple[Any, ...]](8192)


def pack(document: Any) -> bytes:
    return zlib.compress(to_json(document), _COMPRESSION_LEVEL)


def unpack(data: bytes | memoryview) -> Any:
    return from_json(zlib.decompress(data))


@lru_cache(maxsize=4)
def read(data: bytes) -> Any:
    """Like `unpack`, for the posting in force. The answer is shared, so do not change it."""
    return unpack(data)


def pick(data: bytes | memoryview, *places: tuple[str, str]) -> tuple[Any, ...]:
    """A few of a posting's values, each by its table and its item. Histories ask for the same ones after every run."""

    def found() -> tuple[Any, ...]:
        values = unpack(data)
        return tuple(values[table][item] for table, item in places)

    return _picked.get((hashlib.sha256(data).digest(), places), found)


def store(run: Run, saved: SaveCase) -> None:
    branches = saved.case.branches
    case = saved.case.to_dict(without=["branches"] if branches else [])
    network = {"branches": _documents(branches)} if branches else {}
    network |= {key: case.pop(key) for key in _NETWORK_KEYS if key in case}
    digest = hashlib.sha256(to_json(network)).hexdigest()
    if not _networks(digest):
        Network.objects.get_or_create(digest=digest, defaults={"data": pack(network)})
    StoredCase.objects.create(run=run, network_id=digest, case=pack(case), result=pack(saved.result.to_dict()))
    _recent.keep(_key(run), saved)


@once_for_the_same_items
def _documents(branches: tuple[Branch, ...]) -> list[dict[str, Any]]:
    return [branch.model_dump(mode="json", exclude_unset=True) for branch in branches]


@prepared
def _networks(digest: str) -> QuerySet[Network, tuple[str]]:
    return Network.objects.filter(digest=digest).values_list("digest")


def load(run: Run) -> SaveCase:
    """Raises StoredCase.DoesNotExist for a run whose snapshot failed."""
    stored = StoredCase.objects.get(run=run)
    network = _validated_networks.get(stored.network_id, lambda: unpack(stored.network.data))
    case = Case.from_dict(unpack(stored.case) | network, f"run {run.pk}")
    _validated_networks.keep(stored.network_id, {key: getattr(case, key) for key in network})
    return SaveCase(case, Result.from_dict(unpack(stored.result)))


def cached(run: Run) -> SaveCase:
    """Pages ask for the same few runs again and again, and for the newest as soon as it is stored."""
    return _recent.get(_key(run), lambda: load(run))


def _key(run: Run) -> tuple[int, float]:
    # A run never changes, but its number alone could be used again after a database has been replaced.
    return run.pk, run.seconds


def file_name(run: Run) -> str:
    return f"{run.workspace.local(run.start):%Y%m%d-%H%M}-{run.kind}-{run.pk}.save.json"
