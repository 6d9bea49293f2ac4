from devnet.faults.fault import Fault
from devnet.faults.schedule import LONGEST_HALT_MS, Schedule, Span

HOUR_MS = 3_600_000


def outages(down, **keys):
    return Fault(kind="outages", nodes=("node1",), settings={"down": down}, **keys)


def changes_ms(schedule, committed_height=0, now_ms=0):
    """If no block comes."""
    moments_ms = []
    while now_ms is not None:
        if schedule.advance(committed_height, now_ms):
            moments_ms.append(now_ms)
        now_ms = schedule.next_change_ms()
    return moments_ms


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


def test_a_team_is_those_whose_fault_is_on():
    early = Fault(kind="mute", nodes=("node1", "node2"), until=9)
    schedule = Schedule([early, Fault(kind="mute", nodes=("node3",), start=5)])

    def teams():
        return [fault.nodes for fault in schedule.faults_of("node1")]

    schedule.advance(0, 0)
    assert teams() == [("node1", "node2")]
    schedule.advance(4, 1)
    assert teams() == [("node1", "node2", "node3")]
    schedule.heal("node2")
    assert teams() == [("node1", "node3")]
    schedule.advance(8, 2)
    assert teams() == []


def test_outages_count_from_the_faults_beginning_and_end_with_it():
    fault = outages("1s for 1s, 4s for 9s, 20s for 1s", start=3, after="10s", duration="5s")
    schedule = Schedule([fault])
    assert changes_ms(schedule, 1) == []
    assert changes_ms(schedule, 2, now_ms=500) == [11_500, 12_500, 14_500, 15_500]


def test_until_ends_the_outage_that_is_on_and_cancels_the_rest():
    schedule = Schedule([outages("0s for 9s, 20s for 1s", until=4)])
    schedule.advance(0, 0)
    assert [fault.kind for fault in schedule.faults_of("node1")] == ["crash"]
    assert changes_ms(schedule, 3, now_ms=1000) == [1000]
    assert schedule.faults_of("node1") == ()


def test_outages_are_waited_for_only_so_long_after_the_last_block():
    every_minute = ", ".join(f"{minute}m for 1s" for minute in range(1, 600))
    schedule = Schedule([outages(every_minute)])
    assert changes_ms(schedule)[-1] == LONGEST_HALT_MS
    assert schedule.advance(0, 2 * LONGEST_HALT_MS) == []
    assert changes_ms(schedule, 1, now_ms=3 * HOUR_MS)[-1] == 3 * HOUR_MS + LONGEST_HALT_MS


def test_outages_go_on_while_another_fault_is_waited_for():
    crash = Fault(kind="crash", nodes=("node2",), duration="5h")
    moments_ms = changes_ms(Schedule([crash, outages("3h for 1h")]))
    assert moments_ms == [0, 3 * HOUR_MS, 4 * HOUR_MS, 5 * HOUR_MS]


def test_an_injected_outage_always_comes_to_its_end():
    schedule = Schedule()
    schedule.add(outages("0s for 5h"), by_hand=True)
    assert changes_ms(schedule) == [0, 5 * HOUR_MS]


def test_a_height_at_which_nothing_changes_looks_at_hardly_any_span(monkeypatch):
    schedule = Schedule([outages(", ".join(f"{minute}m for 30s" for minute in range(2000)))])
    schedule.advance(0, 0)
    schedule.faults_of("node1")
    seen = set()

    def look(span, name):
        seen.add(id(span))
        return object.__getattribute__(span, name)

    monkeypatch.setattr(Span, "__getattribute__", look)
    assert (schedule.advance(1, 250), schedule.next_change_ms()) == ([], 30_000)
    assert (len(schedule.on()), len(schedule.faults_of("node1")), len(seen)) == (1, 1, 1)
