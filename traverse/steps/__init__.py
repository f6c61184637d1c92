"""What each step does to a batch, one family to a file."""
