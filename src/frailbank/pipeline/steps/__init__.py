"""What the workflow's rules run: one module for each, with a `run` that reads and writes files."""
