"""A save case is a case and its result, kept together. Replaying one shows whether the result still follows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Self

from pydantic import ConfigDict, TypeAdapter, ValidationError
from pydantic_core import to_json

from solver.case import Case, Result
from solver.errors import CaseError
from solver.formats import read_document
from solver.rules import findings_of, solve

FORMAT = 1
TOLERANCE = 1e-6
# What a result is called and how it was reached, rather than what it is.
_NOT_COMPARED = ("name", "seconds", "gap", "notices")


@dataclass(frozen=True)
class SaveCase:
    case: Case
    result: Result

    @property
    def load_mw(self) -> list[float]:
        """The whole system's, in each interval, as the run took it."""
        if self.result.sced:
            return self.result.sced.load_mw
        return self.case.per_interval(bus.load_mw for bus in self.case.buses).sum(axis=0).tolist()

    def to_json(self) -> str:
        return to_json({"save_case": FORMAT, "case": self.case.to_dict(), "result": self.result.to_dict()}).decode()

    def write(self, path: str | Path) -> None:
        """Write it whole or not at all, making the folder if need be."""
        path = Path(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f".{path.name}.partial")
        try:
            partial.write_text(self.to_json() + "\n", encoding="utf-8")
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    @classmethod
    def from_dict(cls, document: Any, source: str = "save case") -> Self:
        if not isinstance(document, Mapping) or "save_case" not in document:
            raise CaseError(f"{source}: not a save case; `solve --save` and the console's runs page write those")
        version = document["save_case"]
        if version != FORMAT:
            raise CaseError(f"{source}: save_case: format {version!r:.20} is unknown; this version reads {FORMAT}")
        case = Case.from_dict(document.get("case"), f"{source}: case")
        try:
            return cls(case, Result.from_dict(document["result"]))
        except KeyError as error:
            raise CaseError(f"{source}: result: {error.args[0]} is missing") from None
        except (TypeError, ValueError, AttributeError, OverflowError) as error:
            raise CaseError(f"{source}: result: damaged: {error}") from None


@dataclass(frozen=True)
class Replay:
    result: Result
    # Each names a field, an item and an interval, with the saved and the replayed value.
    differences: list[str]

    @property
    def identical(self) -> bool:
        return not self.differences


def read_save_case(path: str | Path) -> SaveCase:
    saved = SaveCase.from_dict(read_document(path), str(path))
    try:
        _result_types().validate_python([saved.result])
    except ValidationError as error:
        first = error.errors()[0]
        _, name, *within = first["loc"]
        place = ": ".join([str(name), *(f"entry {k + 1}" if isinstance(k, int) else f"{k!a:.60}" for k in within)])
        raise CaseError(f"{path}: result: {place}: damaged: {first['msg'].lower()}") from None
    return saved


def require_sound(saved: SaveCase) -> None:
    """Refuse a result that the verifier does not take for one of this case, as a file's may have been edited."""
    try:
        findings = list(map(str, findings_of(saved.case, saved.result)))
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        findings = [f"it is damaged ({error})"]
    if findings:
        raise CaseError(f"its result does not belong to its case: {findings[0]}")


@cache
def _result_types() -> TypeAdapter[list[Result]]:
    # In a list, as pydantic takes no settings for a bare dataclass.
    settings = ConfigDict(arbitrary_types_allowed=True, revalidate_instances="always", strict=True)
    return TypeAdapter(list[Result], config=settings)


def replay(saved: SaveCase, *, recommit: bool = False) -> Replay:
    """Solve a save case again, with its commitment and other binary choices held unless `recommit`."""
    holds_choices = not recommit and saved.result.status != "failed"
    result = solve(saved.case, saved.result.run, choices_from=saved.result if holds_choices else None)
    return Replay(result, compare(saved.result, result))


def compare(saved: Result, replayed: Result) -> list[str]:
    if "failed" in (saved.status, replayed.status) and saved.status != replayed.status:
        outcomes = [f"failed ({result.error})" if result.error else result.status for result in (saved, replayed)]
        return ["status: saved {}, replayed {}".format(*outcomes)]
    return list(_differences(_comparable(saved), _comparable(replayed), ()))


def _comparable(result: Result) -> dict[str, Any]:
    document = {name: value for name, value in result.to_dict().items() if name not in _NOT_COMPARED}
    for summary in document["day_ahead"]["passes"].values() if result.day_ahead else ():
        del summary["gap"]
    return document | {"constraints": {str(row["id"]): row for row in document["constraints"]}}


def _differences(saved: Any, replayed: Any, path: tuple[str, ...]) -> Iterator[str]:
    if saved == replayed:
        return
    if isinstance(saved, dict) and isinstance(replayed, dict):
        for key in saved | replayed:
            yield from _differences(saved.get(key), replayed.get(key), (*path, key))
    elif isinstance(saved, list) and isinstance(replayed, list) and len(saved) == len(replayed):
        for position, pair in enumerate(zip(saved, replayed, strict=True), start=1):
            yield from _differences(pair[0], pair[1], (*path, f"entry {position}"))
    elif not (_is_number(saved) and _is_number(replayed) and abs(saved - replayed) <= _tolerance(saved)):
        yield f"{': '.join(path)}: saved {_brief(saved)}, replayed {_brief(replayed)}"


def _tolerance(value: float) -> float:
    # A cost of billions has no digit at 1e-6.
    return max(TOLERANCE, 1e-13 * abs(value))


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and abs(value) < 1e300


def _brief(value: Any) -> str:
    return "nothing" if value is None else f"{value!s:.60}"
