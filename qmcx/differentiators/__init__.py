"""Greeks, as more rows of that function."""
