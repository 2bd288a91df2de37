"""The API, and how a route is added to it."""

from collections.abc import Callable
from typing import Any

from ninja import NinjaAPI, Swagger
from pydantic import BaseModel, ConfigDict

from console.api.guard import StrictParser, Token
from console.api.refusals import Refusal, answer
from market.operations.tokens import Scope

api = NinjaAPI(
    title="Basepoint",
    version="1",
    description="Telemetry, forecasts, outages, constraints and bids in; basepoints, prices and save cases out. "
    "A request is taken whole or not at all.",
    urls_namespace="api",
    parser=StrictParser(),
    docs=Swagger({"validatorUrl": None}),
)
# In place of ninja's own, which are of other shapes.
for _handled in list(api._exception_handlers):
    api.add_exception_handler(_handled, answer)  # type: ignore[arg-type]


class Answer(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


def route(
    method: str, path: str, scope: Scope | None, response: Any, query: tuple[str, ...] = ()
) -> Callable[[Callable[..., Any]], Any]:
    def add(view: Callable[..., Any]) -> Any:
        return api.api_operation(
            [method],
            path,
            auth=Token(scope, query),
            response={200: response, 422: Refusal},
            operation_id=view.__name__,
            description=f"{view.__doc__}\n\nScope: {f'`{scope}`' if scope else 'any'}.",
            tags=["Out" if method == "GET" else "In"],
        )(view)

    return add
