"""What a user types. Each method checks its arguments and adds steps; nothing here computes."""
