"""A study's config: its schema, inheritance between analyses, and `frailbank check`."""
