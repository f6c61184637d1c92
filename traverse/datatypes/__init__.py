"""The forms in which the store and the engine exchange elements and values."""
