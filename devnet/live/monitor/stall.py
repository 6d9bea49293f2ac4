"""Why no block comes, saying no more than is known."""

from collections.abc import Collection, Mapping, Sequence

from consensus.power import Powers
from consensus.timing import Timing
from devnet.live.monitor.patience import slow_height_ms
from devnet.scenario.topology import strongest_group
from node.api.views import percentage

# A node that restarts, or a link that is redialled, is back well within this.
_BRIEF_OUTAGE_MS = 3000


def stall_of(
    silence_ms: int,
    timing: Timing,
    power: Mapping[str, int],
    peers: Mapping[str, Sequence[str]],
    unheard: Collection[str],
) -> str | None:
    """`peers` has the links of each node that answers. The `unheard` may yet be running."""
    overdue_ms = slow_height_ms(timing)
    if silence_ms < min(timing.block_interval_ms + _BRIEF_OUTAGE_MS, overdue_ms):
        return None
    powers = Powers(list(power.values()))
    silence, needed = f"no block for {silence_ms // 1000} s", powers.quorum
    if not peers:
        return f"no node answers, and no block has been seen for {silence_ms // 1000} s"
    links = [{name, *others} for name, others in peers.items()]
    linked = strongest_group(links, {name: power[name] for name in peers})
    # At best, those that do not answer are all up and linked to one another.
    possible = {name: power[name] for name in (*peers, *unheard)}
    if (at_best := strongest_group([*links, set(unheard)], possible)) < needed:
        bound = "" if linked == at_best else "at most "
        return f"{silence}: quorum is lost, as {bound}{_too_little(at_best, powers)}"
    if silence_ms < overdue_ms:
        return None
    if linked < needed:
        unknown = f"{len(unheard)} of the nodes"
        if not powers.are_equal:
            share = percentage(sum(power[name] for name in unheard), powers.total)
            unknown += f", with {share} of the power"
        return f"{silence}: quorum may be lost, as nothing is known of {unknown}"
    return f"{silence}: enough nodes are linked, so some may be faulty, or the timeouts too short"


def _too_little(linked: int, powers: Powers) -> str:
    """Equal validators are counted, which is easier to read."""
    if powers.are_equal:
        one = max(powers.each)
        return f"{linked // one} of the {-(-powers.quorum // one)} needed are linked"
    share = percentage(linked, powers.total)
    return f"{share} of the power is linked, and more than two thirds is needed"
