"""The statement cache, which lets each shape of query be parsed and planned only once."""
