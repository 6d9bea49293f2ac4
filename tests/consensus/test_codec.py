import ast
import tracemalloc
from random import Random

import msgpack
import pytest

from consensus.codec import encode
from consensus.errors import Rejected
from consensus.gossip.frames import FetchFrame, decode_frame, kind_of
from consensus.limits import MAX_FRAME_BYTES
from studies.fuzz_target import Target
from tests.processes import ROOT


@pytest.fixture(scope="module")
def target():
    return Target()


def test_every_kind_of_frame_is_what_the_reference_msgpack_library_writes(target):
    frames = target.corpus[1:]
    assert len({kind_of(frame) for frame in frames}) == 7
    for frame in frames:
        assert msgpack.packb(msgpack.unpackb(frame)) == frame
        assert kind_of(frame) == decode_frame(frame).kind


@pytest.mark.parametrize(
    "data",
    [
        pytest.param(b"", id="empty"),
        pytest.param(b"\x92\x03\xcc\x01", id="a small number in a wide form"),
        pytest.param(b"\xdc\x00\x02\x03\x01", id="a short array in a wide form"),
        pytest.param(b"\x92\x03\x01\x00", id="trailing bytes"),
        pytest.param(b"\x93\x03\x01\x01", id="an extra field"),
        pytest.param(b"\x92\x03\xff", id="a negative height"),
        pytest.param(b"\x92\x03\xc3", id="true for a number"),
        pytest.param(b"\x92\x63\x01", id="an unknown tag"),
        pytest.param(b"\x92\x01\x90", id="no votes"),
        pytest.param(b"\x92\x05\x91\xa1a", id="text for bytes"),
        pytest.param(b"\x92\x05" + b"\x91" * 100_000, id="deep nesting"),
        pytest.param(b"\x93\x03\x01" + b"\x91" * 100_000, id="deep nesting in an extra field"),
        pytest.param(b"\x92\x05\xdd\xff\xff\xff\xff", id="a huge declared length"),
        pytest.param(b"\x92\x05\x91\xc6\x00\x40\x00\x00" + bytes(MAX_FRAME_BYTES), id="oversized"),
    ],
)
def test_a_bad_frame_is_rejected_at_little_cost(data):
    assert decode_frame(b"\x92\x03\x01") == FetchFrame(1)
    tracemalloc.start()
    try:
        with pytest.raises(Rejected):
            decode_frame(data)
        assert tracemalloc.get_traced_memory()[1] < 2 * MAX_FRAME_BYTES
    finally:
        tracemalloc.stop()


def test_mutated_frames_harm_nothing(target):
    chance, refused = Random(1), 0
    for _ in range(10_000):
        data = bytearray(chance.choice(target.corpus))
        for _ in range(chance.randrange(3)):
            at = chance.randrange(len(data) + 1)
            data[at : at + chance.randrange(3)] = chance.randbytes(chance.randrange(3))
        refused += bool(target.feed(bytes(data)).disconnects)
    assert 2000 < refused < 8000  # so both sides of the checks were reached


def test_dictionaries_encode_alike_in_any_order():
    assert encode({"a": 1, "b": 2}) == encode({"b": 2, "a": 1})


def test_the_consensus_package_holds_no_binary_float():
    for path in (ROOT / "consensus").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            assert not isinstance(getattr(node, "value", None), float), path
            assert getattr(node, "id", None) != "float", path
