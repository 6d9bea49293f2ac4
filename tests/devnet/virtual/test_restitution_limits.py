"""What docs/restitution.md admits is as it says."""

from tests.devnet.virtual.test_restitution import run
from tests.simulated import excluded, fault


def test_a_second_short_slowdown_can_bar_one_that_still_owes_for_the_first():
    first, second = (
        fault("slow", *range(4), delay="800ms", start=start, duration="4s") for start in (20, 60)
    )
    assert excluded(run(first, heights=100, seed=3)) == set()
    assert excluded(run(second, heights=100, seed=3)) == set()
    (only,) = run(first, second, heights=700, seed=3).history.exclusions
    assert round(only.back_height - only.out_height, -1) == 620
