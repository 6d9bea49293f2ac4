"""What docs/restitution.md admits is as it says."""

from studies.worst_cases.ambush import Ambush
from tests.devnet.virtual.test_restitution import lost_ms, run
from tests.simulated import excluded, fault


def test_a_second_short_slowdown_can_bar_one_that_still_owes_for_the_first():
    first, second = (
        fault("slow", *range(4), delay="800ms", start=start, duration="4s") for start in (20, 60)
    )
    assert excluded(run(first, heights=100, seed=3)) == set()
    assert excluded(run(second, heights=100, seed=3)) == set()
    (only,) = run(first, second, heights=700, seed=3).history.exclusions
    assert round(only.back_height - only.out_height, -1) == 620


def test_an_ambush_takes_far_more_than_its_credit_and_still_owes_it():
    owed_ms = []

    class Watched(Ambush):
        def on_round(self, me):
            if me.height < 280:
                super().on_round(me)
            owed_ms[:] = [each.owed_ms for each in me.ledger().debts()]

    team = fault("own:code", 5, 6, start=8, options={"heights": 280})
    result = run(team, code=Watched, engine="full", nodes=7, heights=300)
    assert owed_ms[:5] == [0] * 5
    assert sum(owed_ms) > 1.5 * 2 * 4500
    assert lost_ms(result) <= 0.1 * 2 / 7 * 1000 * result.seconds + sum(owed_ms)
