"""The Django app that holds the market's state and acts on it."""
