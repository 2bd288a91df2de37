"""From a CVXPY problem to numbers, through HiGHS and Clarabel. Nothing here knows about electricity."""
