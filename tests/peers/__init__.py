"""The model stated twice more, apart from the product: as a literal checker, and in CP-SAT."""
