"""Steps that move each traverser on to new values."""
