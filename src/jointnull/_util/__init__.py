"""General helpers, which know nothing of statistics."""
