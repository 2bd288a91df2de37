"""The market as an optimisation, one file for each family of constraints. Rulebooks drive it through `Market`."""
