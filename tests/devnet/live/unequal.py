"""Four unequal validators, with names that try each place where a name is used."""

LONG = "0x" + "ab12" * 16
LONGEST = "Pool.of_" + "x" * 71 + "9"
SHORT, SHORTEST = "0xab12ab…ab12", "Pool.of_…xxx9"
# The first two make a quorum, and the last three do not. A float would round the first.
POWERS = {LONG: 2**55 + 1, "token": 2**54 + 2**53, LONGEST: 2**53, "dashboard": 2**53}


def write_set(folder, powers=POWERS):
    path = folder / "set.csv"
    path.write_text("name,power\n" + "".join(f"{name},{power}\n" for name, power in powers.items()))
    return path
