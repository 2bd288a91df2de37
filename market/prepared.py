"""Queries that are made again and again. Django takes twenty times as long to write one as SQLite takes to answer it.

A prepared query is written once, but asked of the database every time, so its answer is never out of date.
"""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from functools import cached_property, lru_cache, wraps
from typing import Any, Generic, ParamSpec, TypeVar

from django.db import connection, models
from django.db.models import query as orm

P = ParamSpec("P")
R = TypeVar("R")
# For an upper bound on keys that is not to bind, as a blank cannot be left out.
BEYOND_ANY_KEY = 2**62


def prepared(build: Callable[P, models.QuerySet[Any, R]]) -> Callable[P, "Rows[R]"]:
    """`build` gives a query set of models or of tuples. It is called once, with blanks in place of its arguments.

    So it can only hand them to filters. They are rows, times, text or whole numbers, and never None.
    """
    # By make of database: a simulation's temporary one is SQLite, whatever is configured.
    statements: dict[str, _Statement] = {}

    @wraps(build)
    def ask(*arguments: Any) -> Rows[R]:
        if (statement := statements.get(vendor := connection.vendor)) is None:
            statement = statements.setdefault(vendor, _Statement(build, arguments))
        return Rows(statement, statement.ask(arguments))

    return ask  # type: ignore[return-value]


class Rows(Generic[R]):
    """An answer. It equals another with the same content, so it can be the key to whatever is worked out from it."""

    def __init__(self, statement: "_Statement", stored: tuple[Any, ...]) -> None:
        self._statement, self._stored = statement, stored

    def __iter__(self) -> Iterator[R]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._stored)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rows) and (self._statement, self._stored) == (other._statement, other._stored)

    def __hash__(self) -> int:
        return hash(self._stored)

    def first(self) -> R | None:
        return next(iter(self), None)

    def shared(self) -> "Rows[R]":
        """With the very objects of an earlier, equal answer. Do not change them, or follow a key not yet selected."""
        return _earliest(self)

    @cached_property
    def _items(self) -> list[R]:
        return self._statement.items(self._stored)


@lru_cache(maxsize=16)
def _earliest(rows: Rows[R]) -> Rows[R]:
    return rows


class _Blank(models.Expression):
    """It stands among the statement's parameters for one of the arguments."""

    def __init__(self, position: int, example: object) -> None:
        kind = {datetime: models.DateTimeField, str: models.TextField, object: models.BigIntegerField}
        super().__init__(next(field for type_, field in kind.items() if isinstance(example, type_))())
        self.position = position

    def as_sql(self, compiler: Any, connection: Any) -> Any:
        return "%s", [self]

    def filled(self, arguments: Sequence[Any]) -> Any:
        value = arguments[self.position]
        return self.output_field.get_db_prep_value(value.pk if isinstance(value, models.Model) else value, connection)


class _Statement:
    def __init__(self, build: Callable[..., Any], examples: Sequence[Any]) -> None:
        rows = build(*(_Blank(position, example) for position, example in enumerate(examples)))
        self._compiler = compiler = rows.query.get_compiler(rows.db)
        self._sql, self._parameters = compiler.as_sql()
        self._converters = compiler.get_converters([column for column, *_ in compiler.select])
        self._model = None if rows.query.values_select else rows.model
        if self._model:
            self._names = [compiler.select[at][0].target.attname for at in compiler.klass_info["select_fields"]]
            self._related = orm.get_related_populators(compiler.klass_info, compiler.select, rows.db)  # type: ignore[call-arg]

    def ask(self, arguments: Sequence[Any]) -> tuple[Any, ...]:
        parameters = [each.filled(arguments) if isinstance(each, _Blank) else each for each in self._parameters]
        with connection.cursor() as cursor:
            cursor.execute(self._sql, parameters)
            return tuple(cursor.fetchall())

    def items(self, stored: Sequence[Any]) -> list[Any]:
        rows = self._compiler.apply_converters(stored, self._converters)
        return list(map(self._instance if self._model else tuple, rows))

    def _instance(self, row: Sequence[Any]) -> Any:
        assert self._model is not None
        instance = self._model.from_db(self._compiler.using, self._names, row[: len(self._names)])
        for related in self._related:
            related.populate(row, instance)
        return instance
