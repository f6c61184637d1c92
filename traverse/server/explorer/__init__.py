"""The page at `/`, and the private JSON endpoints that only it uses."""
