"""Building blocks for pages. Each renders itself as HTML, with all text escaped."""
