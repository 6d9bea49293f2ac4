from devnet.faults.fault import Fault
from devnet.faults.schedule import Schedule


def test_healing_cancels_an_injected_fault_that_has_yet_to_begin_and_keeps_a_planned_one():
    planned = Fault(kind="mute", nodes=("node1",), start=5)
    schedule = Schedule([planned])
    schedule.add(
        Fault(kind="script", nodes=("node1",), start=4, settings={"outcomes": "000"}), by_hand=True
    )
    schedule.advance(committed_height=1, now_ms=0)
    assert [span.fault.kind for span in schedule.heal("node1")] == ["script"]
    schedule.advance(committed_height=4, now_ms=1)
    assert schedule.faults_of("node1") == (planned,)
