"""Users' own systems: previews, the shelf on which imported ones are kept, and exports."""
