"""The moments at which quorums form, against a count of one vote after another."""

import numpy
from hypothesis import given, settings
from hypothesis import strategies as st

from consensus.limits import MAX_VALIDATORS
from consensus.power import Powers
from devnet.virtual.clock import START_MS
from devnet.virtual.fast.times import NEVER
from devnet.virtual.fast.world import World
from tests.simulated import scenario


def counted(arrivals, powers, needed):
    for moment_ms, power in sorted(zip(arrivals, powers, strict=True)):
        if (needed := needed - power) <= 0:
            return moment_ms
    raise AssertionError("all the power is always enough")


@settings(max_examples=40, deadline=None)
@given(
    nodes=st.sampled_from([4, 5, 16, MAX_VALIDATORS]),
    spread=st.sampled_from([1, 3, 2**50]),
    absent=st.sampled_from([0, 0.3, 0.7]),
    jitter=st.sampled_from(["0ms", "30ms"]),
    seed=st.integers(0, 1000),
)
def test_each_node_has_its_quorum_when_the_last_vote_that_it_needs_comes(
    nodes, spread, absent, jitter, seed
):
    chance = numpy.random.default_rng(seed)
    powers = Powers((chance.integers(spread, size=nodes) + 2 * spread).tolist())
    members = [{"name": f"v{index}", "power": each} for index, each in enumerate(powers.each)]
    world = World(scenario(validator=members, network={"delay": "9ms", "jitter": jitter}), seed)
    pattern = numpy.where(chance.random(nodes) < absent, NEVER, chance.integers(99, size=nodes))
    for votes in (pattern + START_MS, pattern + START_MS + 1234):  # the second may be remembered
        delays = world.links.draw_delays()
        arrivals = (votes + delays * (1 - numpy.eye(nodes))).tolist()
        for ask, needed in ((world.tally.quorum, powers.quorum), (world.tally.third, powers.third)):
            expected = [counted(row, powers.each, needed) for row in arrivals]
            assert ask(votes, delays).tolist() == expected
