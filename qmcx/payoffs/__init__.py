"""Option payoffs."""
