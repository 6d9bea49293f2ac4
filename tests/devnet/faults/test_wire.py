from random import Random

from consensus.events import Effects, Send
from devnet.faults.conditions import Conditions
from devnet.faults.wire import Wire


def test_each_link_has_its_length_and_keeps_its_order_however_the_timers_ring():
    wire, sent, landed = Wire("a", "abcd".__getitem__, Random(1)), Effects(), Effects()
    wire.change(Conditions(delay="5ms"), {"b": 40, "c": 40, "d": 90}, (), sent)
    frames = [bytes([number]) for number in range(20)]
    for frame in frames:
        wire.send(Send([1, 2, 3], "votes", frame), sent)
    assert not sent.sends
    Random(2).shuffle(sent.timers)
    arrivals = {1: [], 2: [], 3: []}
    for delay_ms, timer in sent.timers:
        wire.handle(timer, landed)
        for peer in landed.sends[-1].peers:
            arrivals[peer].append((delay_ms, landed.sends[-1].data))
    for peer, delay_ms in ((1, 45), (2, 45), (3, 95)):
        assert arrivals[peer] == [(delay_ms, frame) for frame in frames]
