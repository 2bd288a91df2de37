"""From schedules, meters and prices to what each participant is paid. docs/settlement.md has the rules."""
