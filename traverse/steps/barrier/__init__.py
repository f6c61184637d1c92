"""Steps that wait for many traversers, or regroup them."""
