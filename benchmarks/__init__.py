"""Speed and memory, beside the open peers. docs/performance.md has the method and the figures."""
