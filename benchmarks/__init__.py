"""Speed and memory, measured beside peers in the same run. See docs/performance.md."""
