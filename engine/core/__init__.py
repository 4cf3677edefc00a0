"""What every matcher builds on: evidence, budgets, the contract with the search, and compiled kernels."""
