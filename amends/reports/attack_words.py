"""An attack, and what came of it, in plain words."""

from amends.experiments.attack.gauge import Measured
from amends.experiments.attack.plans import Plan
from amends.reports.words import counted, duration, listed
from devnet.faults.kinds import kind_named
from devnet.faults.pacing.moves import HONEST, LAST, Move, parse_move

_BRIEF_HEIGHTS = 20
_MOST_TURNS, _NEARLY_ALL_TURNS = 2 / 3, 0.9


def percent(part: float) -> str:
    return f"{round(part, 3) + 0:.1%}".replace("-0.0%", "0.0%")


def deeds(plan: Plan) -> str:
    """What each validator of the team does. It follows "It"."""
    parts = [_pacing(plan)] if plan.has_moves else []
    if plan.reacting:
        parts.append(f"{kind_named(plan.reacting).summary} ({plan.reacting})")
    for claim, whose in ((plan.own, "its team's"), (plan.others, "honest")):
        if claim != "honest":
            parts.append(f"reports {'no delay' if claim == 'none' else claim} for {whose} blocks")
    if plan.precommit:
        vote = "precommits nil for" if plan.precommit == "nil" else "withholds its precommit from"
        when = f" at one height in {plan.abstain_every}" if plan.abstain_every > 1 else ""
        parts.append(f"{vote} honest blocks{when}")
    if plan.censored:
        whose = f"{plan.censored[0]}'s" if len(plan.censored) == 1 else "honest"
        parts.append(f"leaves {whose} precommits out of its blocks")
    return "; it ".join(parts) or "behaves"


def punishment(measured: Measured) -> str:
    """It follows "That"."""
    harm = measured.mean
    if not harm.power_share:
        return "is not put to the test: the run ends before the team joins"
    kept = harm.turns_share / harm.power_share
    turns = f"gets {kept:.0%} of the turns due to its power"
    longest = counted(harm.longest_exclusion, "height")
    if not harm.longest_exclusion:
        if harm.turns_share + 2 * measured.luck_of_draws >= _NEARLY_ALL_TURNS * harm.power_share:
            return "goes unpunished: the team is never out"
        return f"never puts the team out, but it {turns}"
    if harm.longest_exclusion <= _BRIEF_HEIGHTS and kept >= _MOST_TURNS:
        return f"goes unpunished but for brief spells out, of {longest} at most: the team {turns}"
    out = percent(harm.team_excluded_share)
    return f"is punished: the team is out {out} of the time, for up to {longest}, and {turns}"


def effect(measured: Measured, goal: str) -> str:
    """It follows "That"."""
    harm = measured.mean
    if measured.failure:
        return f"breaks the chain ({measured.failure.partition(';')[0]})"
    if goal == "frame":
        return f"keeps honest validators out {percent(harm.honest_excluded_share)} of the time"
    if goal == "capture" and harm.power_share:
        ratio = harm.faulty_share / harm.power_share
        return f"takes {percent(harm.faulty_share)} of the blocks ({ratio:.2f} times its share)"
    halves = ", and so halves it" if 0.45 <= harm.slowdown < 0.55 else ""
    return f"takes {percent(harm.slowdown)} off the block rate{halves}"


def team_in_words(measured: Measured) -> str:
    return f"{listed(measured.plan.team)} ({percent(measured.mean.power_share)} of the power)"


def _pacing(plan: Plan) -> str:
    strikes = [parse_move(each, "strikes") for each in plan.strikes]
    otherwise = parse_move(plan.otherwise, "otherwise")
    turns = "every turn"
    if plan.every > 1:
        turns = f"{'one turn' if plan.burst == 1 else f'{plan.burst} turns'} in {plan.every}"
    if len(strikes) > 1:
        text = (", or else " if plan.foresight else ", and next ").join(map(_move, strikes))
        text += f", in {turns}"
    else:
        text = f"{_move(strikes[0])}{'' if strikes[0].delay_ms is None else ', in'} {turns}"
    conditions = []
    if plan.foresight:
        conditions.append(
            f"the ledger shows that it will be in good standing {plan.foresight} heights on"
        )
    if any(each.postdates for each in strikes):
        conditions.append("the clock has passed the last false date")
    if conditions:
        text += f" in which {listed(conditions)}"
    if plan.rest:
        text += f", for {counted(plan.spell, 'height')} and then not for {plan.rest:,}"
    return text if otherwise == HONEST else f"{text}; in other turns it {_move(otherwise)}"


def _move(move: Move) -> str:
    if move.delay_ms is None:
        return "skips"
    late = "at the last moment" if move.delay_ms == LAST else f"{duration(move.delay_ms)} late"
    text = f"proposes {late if move.delay_ms else 'on time'}"
    if move.lead_ms is None:
        return f"{text} with its block dated as if on time"
    way = "ahead" if move.postdates else "back"
    return (
        f"{text} with its block dated {duration(abs(move.lead_ms))} {way}" if move.lead_ms else text
    )
