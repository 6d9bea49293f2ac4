"""Simulate one run, then compare policies. Given a folder, it writes the report there."""

import sys

import amends


def main() -> None:
    run = amends.simulate("recovery", seed=1)
    for validator in run.summary()["validators"]:
        print(validator["name"], "was out at heights", validator["excluded"])

    scenario = {"heights": 100, "fault": [{"kind": "withhold", "nodes": ["node3"], "from": 10}]}
    comparison = amends.compare(scenario, policies=["round-robin", "adaptive"], seeds=2)
    for entry in comparison.summary()["policies"]:
        print(entry["policy"], "wasted", entry["wasted_rounds"], "rounds")
    if len(sys.argv) > 1:
        comparison.write(sys.argv[1])


if __name__ == "__main__":
    main()
