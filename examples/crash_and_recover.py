"""On real processes, a validator crashes, is excluded, restarts and earns its place back."""

import amends

with amends.Devnet(nodes=4, block_interval="50ms") as net:
    net.fault("node3", "crash")
    net.wait_until(lambda status: not status["nodes"][3]["eligible"])
    print(*net.explain("node3")["sentences"], sep="\n")

    net.put("colour", "blue")  # three of four are a quorum
    print("colour is", net.get("colour"))

    net.heal()
    status = net.wait_until(lambda status: status["nodes"][3]["eligible"], timeout=120)
    print("node3 may propose again at height", status["height"])
