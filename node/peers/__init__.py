"""One authenticated WebSocket to each neighbour."""
