"""Each open peer, set to the same work. These modules run in the peers' environment, which lacks Basepoint."""

# For a quadratic cost, where a peer cannot solve it as it is.
COST_STEPS = 10
