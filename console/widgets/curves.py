"""Offer and demand curves in words."""

from collections.abc import Sequence


def dollars(price: float) -> str:
    return f"{'−' * (price < 0)}${abs(price):,.2f}".removesuffix(".00")


def steps_in_words(steps: Sequence[Sequence[float | None]]) -> str:
    parts = [
        dollars(price or 0.0) + (" beyond" * (len(steps) > 1) if mw is None else f" to {round(mw, 1):g} MW")
        for mw, price in steps
    ]
    return ", ".join(parts)


def points_in_words(points: Sequence[Sequence[float]]) -> str:
    return ", rising to ".join(f"{dollars(price)} at {round(mw, 1):g} MW" for mw, price in points)
