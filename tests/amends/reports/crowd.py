"""A hundred unequal validators with long names, under a load, with many outages."""

from hashlib import sha256

NAMES = [f"0x{sha256(bytes([index])).hexdigest()}" for index in range(100)]
CROWD = {
    "heights": 120,
    "validator": [
        {"name": name, "power": 10**15 // (index + 5)} for index, name in enumerate(NAMES)
    ],
    "network": {"latency": "aws", "regions": {"eu-west-1": 70, "ap-southeast-2": 30}},
    "load": {"rate": 50},
    "fault": [
        {"kind": "late", "nodes": [NAMES[0]]},
        {"kind": "outages", "down": {n: f"{i}s for 3s" for i, n in enumerate(NAMES[70:], start=1)}},
    ],
}
