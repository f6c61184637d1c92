"""Adding a `Table` or a `Document` to the store."""
