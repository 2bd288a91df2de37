"""Why a result is what it is, and what would change it."""

from dataclasses import dataclass

from solver.explain.margin import Mover, margin
from solver.explain.price import Part, penalties, price_parts
from solver.explain.solved import Solved, cell
from solver.save_case import SaveCase


@dataclass(frozen=True)
class Explanation:
    lmp: float
    # They add up to `lmp`.
    parts: list[Part]
    marginal: list[Mover]
    sentences: list[str]


def explain_price(saved: SaveCase, bus: str, interval: int = 0) -> Explanation:
    """Why a bus has its price in an interval, counted from 0. It solves the run again to find who is marginal."""
    parts, found = price_parts(Solved(saved), bus, interval), margin(saved, bus, interval)
    sentences = [*found.sentences, *penalties(saved.result, interval), *(part.sentence for part in parts)]
    return Explanation(cell(saved.result.lmp, bus, interval), parts, found.movers, sentences)
