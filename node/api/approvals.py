"""How an operator tells its own node to approve a change of validators.

The API has no login, so the order is signed with the node's key.
"""

import msgspec
from aiohttp import web

from consensus.chain.messages import Change, Height
from consensus.codec import Document, encode
from consensus.crypto.keys import PrivateKey, PublicKey, Signature
from consensus.engine import Engine
from consensus.errors import Rejected
from consensus.events import ChangeApproved
from consensus.limits import KIB
from node.api.guards import Refusal, Uploads, json_response
from node.driver import Driver

PATH = "/internal/approvals"
MAX_ORDER_AGE_HEIGHTS = 1000

_MAX_ORDER_BYTES = 4 * KIB


class Order(Document, frozen=True):
    change: Change
    height: Height  # the node's when this was signed, so that nobody can send it again later
    signature: Signature
    is_trial: bool = False  # only say whether it would be taken


def signed_order(
    key: PrivateKey, genesis_hash: bytes, change: Change, height: int, is_trial: bool = False
) -> Order:
    return Order(
        change, height, key.sign(_signed_bytes(genesis_hash, change, height, is_trial)), is_trial
    )


class ApprovalsApi:
    def __init__(self, engine: Engine, public_key: bytes, driver: Driver) -> None:
        self._engine = engine
        self._chain = engine.chain
        self._key = PublicKey(public_key)
        self._driver = driver
        self._uploads = Uploads()

    def add_to(self, app: web.Application) -> None:
        app.router.add_post(PATH, self._approve)

    async def _approve(self, request: web.Request) -> web.Response:
        async with self._uploads.body(request, _MAX_ORDER_BYTES) as body:
            try:
                order = msgspec.json.decode(body, type=Order)
            except (msgspec.DecodeError, UnicodeDecodeError) as error:
                raise Refusal(400, f"this is no approval ({error}); use amends approve") from None
        signed = _signed_bytes(self._chain.genesis.hash, order.change, order.height, order.is_trial)
        if not self._key.signed(signed, order.signature):
            raise Refusal(403, "it is not signed with this node's key for this chain; use its home")
        self._require_fresh(order)
        try:
            self._chain.check_change(order.change)
        except Rejected as reason:
            raise Refusal(400, str(reason)) from None
        if self._engine.index not in self._chain.powers:
            raise Refusal(400, "this node is an observer; only a validator's approval counts")
        if not order.is_trial:
            self._driver.dispatch(ChangeApproved(order.change))
        return json_response({})

    def _require_fresh(self, order: Order) -> None:
        height, membership = self._chain.state.height, self._chain.roster.membership
        overruled = self._engine.approver.overruled_height(order.change, self._engine.index)
        oldest = max(height - MAX_ORDER_AGE_HEIGHTS, membership.approved_height, overruled)
        if not oldest <= order.height <= height:
            raise Refusal(
                409,
                f"this approval is from height {order.height:,}, and now only one from "
                f"{oldest:,} to {height:,} counts; approve it again",
            )


def _signed_bytes(genesis_hash: bytes, change: Change, height: int, is_trial: bool) -> bytes:
    return b"amends/approval\0" + genesis_hash + encode((change, height, is_trial))
