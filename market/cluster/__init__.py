"""One market on many machines: who leads, and where the work is done."""
