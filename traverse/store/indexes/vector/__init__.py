"""Vector indexes. The vectors stay in their properties, and only the definition is stored."""
