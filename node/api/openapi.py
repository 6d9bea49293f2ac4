"""The table of routes. The router and the OpenAPI description are both built from it."""

import re
from typing import Any, NamedTuple

import msgspec

from consensus.genesis import Genesis
from node.api import shapes

API_VERSION = "1"


class Route(NamedTuple):
    method: str
    path: str
    handler: str
    summary: str
    answer: object  # a type, or None for plain text
    query: tuple[str, ...] = ()
    body: dict[str, object] | None = None


_BYTES = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
_BASE64_LIST = {
    "application/json": {
        "schema": {"type": "array", "items": {"type": "string", "contentEncoding": "base64"}}
    }
}

ROUTES = (
    Route("GET", "/status", "status", "This node's height, round and peers", shapes.Status),
    Route(
        "GET",
        "/health",
        "health",
        "200 while this node keeps up with an advancing chain, else 503",
        shapes.Health,
    ),
    Route("GET", "/genesis", "genesis", "The genesis file", Genesis),
    Route(
        "GET",
        "/validators",
        "validators",
        "The validators at a height, with their voting power",
        shapes.Validators,
        ("height",),
    ),
    Route("GET", "/blocks/{height}", "block", "A committed block", shapes.BlockView),
    Route(
        "GET",
        "/reputation",
        "reputation",
        "The ledger after a block",
        shapes.Reputation,
        ("height",),
    ),
    Route(
        "GET",
        "/reputation/{name}",
        "reputation_history",
        "One validator's standings, a page at a time",
        shapes.ReputationHistory,
        ("from", "to"),
    ),
    Route(
        "GET",
        "/reputation/{name}/explanation",
        "explanation",
        "Why a validator has its weight",
        shapes.Explanation,
        ("height",),
    ),
    Route(
        "POST",
        "/tx",
        "submit",
        "Send a transaction",
        shapes.TransactionResult,
        ("wait",),
        {**_BYTES},
    ),
    Route(
        "POST",
        "/txs",
        "submit_batch",
        "Send many transactions",
        list[shapes.TransactionResult],
        body={**_BASE64_LIST},
    ),
    Route("GET", "/tx/{hash}", "transaction", "A committed transaction", shapes.TransactionResult),
    Route("GET", "/kv/{key}", "value", "Query the application", shapes.Value),
    Route("GET", "/metrics", "metrics", "Prometheus metrics", None),
    Route("GET", "/openapi.json", "openapi", "This description", dict[str, Any]),
)

_WHOLE_NUMBER = {"type": "integer", "minimum": 0}
_PARAMETERS: dict[str, dict[str, object]] = {
    "height": _WHOLE_NUMBER,
    "from": _WHOLE_NUMBER,
    "to": _WHOLE_NUMBER,
    "wait": {"type": "string", "enum": ["commit"]},
    "name": {"type": "string"},
    "key": {"type": "string"},
    "hash": {"type": "string", "pattern": "^[0-9a-fA-F]{64}$"},
}


def description() -> dict[str, object]:
    (error, *answers), components = msgspec.json.schema_components(
        [shapes.Error, *(route.answer or str for route in ROUTES)],
        ref_template="#/components/schemas/{name}",
    )
    return {
        "openapi": "3.1.0",
        "info": {"title": "Amends node", "version": API_VERSION},
        "paths": {
            route.path: {route.method.lower(): _operation(route, answer, error)}
            for route, answer in zip(ROUTES, answers, strict=True)
        },
        "components": {"schemas": msgspec.json.decode(_portable(msgspec.json.encode(components)))},
    }


def _operation(route: Route, answer: object, error: object) -> dict[str, object]:
    places = dict.fromkeys(re.findall(r"{(\w+)}", route.path), "path")
    places |= dict.fromkeys(route.query, "query")
    media_type = "application/json" if route.answer else "text/plain"
    operation: dict[str, object] = {
        "operationId": route.handler,
        "summary": route.summary,
        "parameters": [
            {"name": name, "in": place, "required": place == "path", "schema": _PARAMETERS[name]}
            for name, place in places.items()
        ],
        "responses": {
            "200": {"description": route.summary, "content": {media_type: {"schema": answer}}},
            "default": {
                "description": "A 4xx or 503, with the cause",
                "content": {"application/json": {"schema": error}},
            },
        },
    }
    if route.body:
        operation["requestBody"] = {"required": True, "content": route.body}
    return operation


def _portable(schemas: bytes) -> bytes:
    """JSON Schema's patterns end a string with `$`, where Python's need `\\Z`."""
    return schemas.replace(rb"\\Z", b"$")
