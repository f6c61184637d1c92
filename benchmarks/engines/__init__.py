"""The benchmark's questions, as each engine's expert would put them."""
