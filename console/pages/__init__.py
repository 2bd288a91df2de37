"""What each live page shows: a function from a Viewer to a Page."""
