"""The benchmark: real processes, real signatures and real fsync. See docs/performance.md."""
