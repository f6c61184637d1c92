"""Files into the graph. Everything but `options` imports pyarrow, so import it late."""
