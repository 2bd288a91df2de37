import json
from typing import Any

from django.db.backends.postgresql import base, operations


class DatabaseOperations(operations.DatabaseOperations):
    def adapt_json_value(self, value: Any, encoder: Any) -> str:
        return json.dumps(value, cls=encoder)


class DatabaseWrapper(base.DatabaseWrapper):
    ops_class = DatabaseOperations
    # `jsonb` would sort an object's keys, and zones and units are kept in their system's order. And a run must not be
    # refused because a long name has made an alarm's title longer than its column.
    data_types = base.DatabaseWrapper.data_types | {"JSONField": "text", "CharField": "varchar", "SlugField": "varchar"}
