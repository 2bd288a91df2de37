"""Reserve requirements and who may meet them, from reserves.csv."""

from collections import defaultdict
from collections.abc import Collection

from solver.case import PRODUCTS, Product, Reserve, Resource
from solver.case.resources import RequirementKind
from solver.formats.items import build
from solver.formats.names import name_key
from solver.formats.rts_gmlc.folder import Folder
from solver.formats.tables import Row

# By the start of the product's name: what it becomes, and what its eligible units may then carry.
_PRODUCTS: dict[str, tuple[RequirementKind, tuple[Product, ...]]] = {
    "spinup": ("spin10", ("spin10",)),
    "regup": ("regulation", ("regulation",)),
    "flexup": ("total30", ("nonsync10", "reserve30")),
}
_NOTES = {
    "regulation": "Regulation is held both up and down, to the upward requirement",
    "total30": "Flexibility is a 30-minute requirement, toward which spinning reserve also counts",
}
_CATEGORIES = "Eligible Device SubCategories"


def read_reserves(
    folder: Folder, zones: Collection[str], resources: list[Resource]
) -> tuple[list[Reserve], list[Resource]]:
    """The requirements, and the resources with the products that each may carry."""
    if not folder.find("reserves.csv"):
        folder.assumptions.add("The folder has no reserves.csv, so it sets no reserve requirements.")
        return [], resources
    reserves = []
    categories = {name_key(resource.fuel) for resource in resources}
    allowed: dict[str, set[Product]] = defaultdict(set)
    rows = folder.items("reserves.csv", "Reserve Product", ["Requirement (MW)", "Eligible Regions", _CATEGORIES])
    for reserve, row in rows.items():
        meaning = next((meaning for name, meaning in _PRODUCTS.items() if name_key(reserve).startswith(name)), None)
        if meaning is None:
            folder.assumptions.add("Reserves with no product of their own here are left out", reserve)
            continue
        kind, products = meaning
        if kind in _NOTES:
            folder.assumptions.add(_NOTES[kind], reserve)
        regions = _members(row, "Eligible Regions")
        if unknown := [region for region in regions if region not in zones]:
            raise row.refusal("Eligible Regions", f"unknown area {unknown[0]!r:.100}")
        limited = None if set(regions) == set(zones) else regions
        mw = row.number("Requirement (MW)")
        reserves.append(build(Reserve, row.place, id=reserve, product=kind, zones=limited, mw=mw))
        for category in _members(row, _CATEGORIES):
            if name_key(category) not in categories:
                folder.assumptions.add("reserves.csv names categories that no unit has", category)
            allowed[name_key(category)].update(products)
    return reserves, [_carrying(resource, allowed[name_key(resource.fuel)]) for resource in resources]


def _members(row: Row, column: str) -> list[str]:
    """The entries of a list written as `(a,b,c)`."""
    return [member.strip() for member in row.text(column).strip("()").replace(";", ",").split(",")]


def _carrying(resource: Resource, products: set[Product]) -> Resource:
    return resource.model_copy(update={"reserve_products": tuple(name for name in PRODUCTS if name in products)})
