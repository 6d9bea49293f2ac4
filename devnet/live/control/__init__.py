"""Starting and stopping the nodes' processes, and ordering them to misbehave."""
