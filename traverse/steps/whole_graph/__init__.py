"""Steps that compute a value for every vertex, which later steps read as a property."""
