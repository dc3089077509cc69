"""Volume-delay functions: the families, the expressions, and their evaluation."""
