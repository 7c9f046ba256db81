"""Ways to turn one sequence into independent replicates."""
