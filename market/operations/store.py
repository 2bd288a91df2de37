"""Save cases in the database: compressed, with an unchanged network kept once."""

import hashlib
import zlib
from functools import lru_cache
from typing import Any

from pydantic_core import from_json, to_json

from market.models import Network, Run, StoredCase
from solver import Case, Result, SaveCase

_NETWORK_KEYS = ("branches", "dc_lines", "interfaces", "contingencies")
# Higher levels take three times as long to save a tenth.
_COMPRESSION_LEVEL = 3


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


def load(run: Run) -> SaveCase:
    """Raises StoredCase.DoesNotExist for a run whose snapshot failed."""
    stored = StoredCase.objects.select_related("network").get(run=run)
    case = Case.from_dict(unpack(stored.case) | unpack(stored.network.data), f"run {run.pk}")
    return SaveCase(case, Result.from_dict(unpack(stored.result)))


def cached(run: Run) -> SaveCase:
    # A run never changes, but a key alone could be used again after a database has been replaced.
    return _cached(run, run.seconds)


@lru_cache(maxsize=8)
def _cached(run: Run, _seconds: float) -> SaveCase:
    return load(run)


def file_name(run: Run) -> str:
    return f"{run.workspace.local(run.start):%Y%m%d-%H%M}-{run.kind}-{run.pk}.save.json"
