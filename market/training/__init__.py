"""Teaching with the market: the save-case library, forks, faults, drills and debriefs."""
