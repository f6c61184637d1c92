"""Steps that let some traversers pass unchanged."""
