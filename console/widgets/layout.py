"""Where to draw each bus."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

_PIVOTS = 60
# Refining takes the distance between every two buses, so it is only for small networks.
_MOST_REFINED = 300
_REFINEMENTS = 150
_BOX, _LABEL_ROOM = (2.0, 1.0), 0.075


def laid_out(count: int, links: tuple[tuple[int, int], ...]) -> np.ndarray:
    """[bus, x and y], such that distances on the page are as near as may be to those in hops."""
    graph = sparse.coo_array(
        (np.ones(len(links)), np.array(links, dtype=int).reshape(-1, 2).T), shape=(count, count)
    ).tocsr()
    pivots = np.arange(count) if count <= _MOST_REFINED else np.linspace(0, count - 1, _PIVOTS, dtype=int)
    hops = shortest_path(graph, directed=False, unweighted=True, indices=pivots).T
    # Islands lie a little further apart than anything within one.
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 2
    squares = hops**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    vectors, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    points = np.pad(vectors[:, :2] * np.sqrt(sizes[:2]), ((0, 0), (0, max(2 - count, 0))))
    # Buses with the same distances to every pivot would fall on one spot.
    points += np.random.default_rng(0).normal(scale=0.004 * (np.ptp(points) or 1.0), size=points.shape)
    return _refined(points, hops) if 1 < count <= _MOST_REFINED else points


def _refined(points: np.ndarray, hops: np.ndarray) -> np.ndarray:
    """Stress majorisation: each bus moves to the weighted mean of where the others would have it."""
    weights = np.divide(1.0, hops**2, out=np.zeros_like(hops), where=hops > 0)
    for _ in range(_REFINEMENTS):
        apart = points[:, None] - points
        wanted = points + apart * (hops / np.maximum(np.linalg.norm(apart, axis=2), 1e-9))[..., None]
        points = (points + np.einsum("ij,ijk->ik", weights, wanted) / weights.sum(axis=1, keepdims=True)) / 2
    return points


def spread(points: np.ndarray) -> np.ndarray:
    """In a box of the page's shape, with buses that share a station pushed apart until their labels can be read."""
    points = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-9) * _BOX
    points += np.random.default_rng(0).normal(scale=1e-3, size=points.shape)
    for _ in range(_REFINEMENTS // 3):
        apart = points[:, None] - points
        distance = np.maximum(np.linalg.norm(apart, axis=2, keepdims=True), 1e-9)
        points = points + (apart / distance * np.maximum(_LABEL_ROOM - distance, 0.0)).sum(axis=1) / 3
    return points
