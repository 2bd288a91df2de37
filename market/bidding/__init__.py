"""What happens to a bid between its participant and the runs. docs/participants.md has the rules."""
