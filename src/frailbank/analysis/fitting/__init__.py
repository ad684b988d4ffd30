"""Models fitted to a sample, in memory and on disk."""
