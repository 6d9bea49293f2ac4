"""Why no block comes, saying no more than is known."""

from collections.abc import Collection, Mapping, Sequence

from consensus.genesis import Genesis
from devnet.live.monitor.patience import slow_height_ms
from devnet.scenario.topology import strongest_group

# A node that restarts, or a link that is redialled, is back well within this.
_BRIEF_OUTAGE_MS = 3000


def stall_of(
    silence_ms: int,
    genesis: Genesis,
    peers: Mapping[str, Sequence[str]],
    unheard: Collection[str],
) -> str | None:
    """`peers` has the links of each node that answers. The `unheard` may yet be running."""
    overdue_ms = slow_height_ms(genesis.timing)
    if silence_ms < min(genesis.timing.block_interval_ms + _BRIEF_OUTAGE_MS, overdue_ms):
        return None
    silence, needed = f"no block for {silence_ms // 1000} s", genesis.powers.quorum
    if not peers:
        return f"no node answers, and no block has been seen for {silence_ms // 1000} s"
    links = [{name, *others} for name, others in peers.items()]
    power = dict(zip(genesis.names, genesis.powers.each, strict=True))
    linked = strongest_group(links, {name: power[name] for name in peers})
    # At best, those that do not answer are all up and linked to one another.
    possible = {name: power[name] for name in (*peers, *unheard)}
    if (at_best := strongest_group([*links, set(unheard)], possible)) < needed:
        count = str(linked) if linked == at_best else f"at most {at_best}"
        return f"{silence}: quorum is lost, as {count} of the {needed} needed are linked"
    if silence_ms < overdue_ms:
        return None
    if linked < needed:
        return f"{silence}: quorum may be lost, as nothing is known of {len(unheard)} of the nodes"
    return f"{silence}: enough nodes are linked, so some may be faulty, or the timeouts too short"
