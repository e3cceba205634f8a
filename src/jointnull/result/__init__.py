"""The result as plain data, its summary, and its files."""
