"""A market that an energy management system (EMS) feeds over the API, on the wall clock. docs/api.md has its rules."""
