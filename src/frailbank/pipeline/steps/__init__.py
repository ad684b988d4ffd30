"""One module for each rule, so that a job imports, and is rerun by, only the code that it uses."""
