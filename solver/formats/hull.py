"""The convex hull of a cost curve."""

from collections.abc import Iterable

# MW and $/h.
Point = tuple[float, float]


def slope(left: Point, right: Point) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])


def lower_hull(points: Iterable[Point]) -> list[Point]:
    """Of points whose MW rise."""
    hull: list[Point] = []
    for point in points:
        while len(hull) > 1 and slope(hull[-2], hull[-1]) >= slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    return hull
