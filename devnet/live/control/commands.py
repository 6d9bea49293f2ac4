"""Reading a request to a control route. It needs the devnet's token."""

import hmac
from typing import TypeVar

import msgspec
from aiohttp import web

from consensus.errors import InputError
from consensus.limits import MIB
from consensus.user_input import convert
from node.api.guards import Refusal, Uploads

T = TypeVar("T")


async def read_command(request: web.Request, token: str, kind: type[T]) -> T:
    """The token travels in a header, which a page of another site cannot make a browser send."""
    given = request.headers.get("Authorization", "").encode(errors="replace")
    if not hmac.compare_digest(given, f"Bearer {token}".encode()):
        raise Refusal(403, "this needs the devnet's token; open the address that amends printed")
    async with Uploads().body(request, MIB) as body:
        try:
            return convert(msgspec.json.decode(body), kind, "the request")
        except (msgspec.DecodeError, UnicodeError, RecursionError):
            raise InputError("the body is not JSON; send a JSON object") from None
