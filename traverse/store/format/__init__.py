"""Keys and record layouts. `docs/format.md` describes them."""
