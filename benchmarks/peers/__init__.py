"""The engine beside other tools: `python -m benchmarks.peers [ROWS ...]`."""
