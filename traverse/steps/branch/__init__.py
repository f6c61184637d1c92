"""Steps that send traversers through child traversals."""
