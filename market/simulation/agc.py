"""Automatic generation control: closing each island's gap between generation and load, between runs."""

import numpy as np


def deploy(
    output_mw: np.ndarray, wanted_mw: np.ndarray, island: np.ndarray, tiers: list[tuple[np.ndarray, np.ndarray]]
) -> np.ndarray:
    """Move units until each island makes `wanted_mw`, or until they can move no further.

    Each tier gives a lowest and a highest MW by unit. A tier is used up, in proportion to each unit's room in it,
    before the next is touched.
    """
    count = len(wanted_mw)
    for lowest_mw, highest_mw in tiers:
        error_mw = wanted_mw - np.bincount(island, output_mw, count)
        room_mw = np.maximum(np.where(error_mw[island] > 0, highest_mw - output_mw, output_mw - lowest_mw), 0.0)
        share = np.clip(error_mw / np.maximum(np.bincount(island, room_mw, count), 1e-12), -1.0, 1.0)
        output_mw = output_mw + share[island] * room_mw
    return output_mw
