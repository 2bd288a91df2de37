"""What a live market does only under `ercot`."""
