"""Save cases in the database: compressed, with an unchanged network kept once."""

import hashlib
import zlib
from collections import OrderedDict
from threading import Lock
from typing import Any

from pydantic_core import from_json, to_json

from market.models import Network, Run, StoredCase
from solver import Case, Result, SaveCase

_NETWORK_KEYS = ("branches", "dc_lines", "interfaces", "contingencies")
# Higher levels take three times as long to save a tenth.
_COMPRESSION_LEVEL = 3
_MOST_KEPT = 16
_recent: OrderedDict[tuple[int, float], SaveCase] = OrderedDict()
_lock = Lock()


def pack(document: Any) -> bytes:
    return zlib.compress(to_json(document), _COMPRESSION_LEVEL)


def unpack(data: bytes | memoryview) -> Any:
    return from_json(zlib.decompress(data))


def store(run: Run, saved: SaveCase) -> None:
    case = saved.case.to_dict()
    network = {key: case.pop(key) for key in _NETWORK_KEYS if key in case}
    digest = hashlib.sha256(to_json(network)).hexdigest()
    if not Network.objects.filter(digest=digest).exists():
        Network.objects.get_or_create(digest=digest, defaults={"data": pack(network)})
    StoredCase.objects.create(run=run, network_id=digest, case=pack(case), result=pack(saved.result.to_dict()))
    _keep(run, saved)


def load(run: Run) -> SaveCase:
    """Raises StoredCase.DoesNotExist for a run whose snapshot failed."""
    stored = StoredCase.objects.select_related("network").get(run=run)
    case = Case.from_dict(unpack(stored.case) | unpack(stored.network.data), f"run {run.pk}")
    return SaveCase(case, Result.from_dict(unpack(stored.result)))


def cached(run: Run) -> SaveCase:
    """Pages ask for the same few runs again and again, and for the newest as soon as it is stored."""
    with _lock:
        saved = _recent.get(_key(run))
    return _keep(run, saved or load(run))


def _keep(run: Run, saved: SaveCase) -> SaveCase:
    with _lock:
        _recent[_key(run)] = saved
        _recent.move_to_end(_key(run))
        if len(_recent) > _MOST_KEPT:
            _recent.popitem(last=False)
    return saved


def _key(run: Run) -> tuple[int, float]:
    # A run never changes, but its number alone could be used again after a database has been replaced.
    return run.pk, run.seconds


def file_name(run: Run) -> str:
    return f"{run.workspace.local(run.start):%Y%m%d-%H%M}-{run.kind}-{run.pk}.save.json"
