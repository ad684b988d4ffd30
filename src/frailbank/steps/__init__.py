"""What the workflow's rules call. Steps share a module only if they need the same libraries."""
