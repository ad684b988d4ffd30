"""Standard errors, intervals and the tables of estimates."""
