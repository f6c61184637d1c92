"""The stages that rank vertices by words or by a vector, and that fuse rankings."""
