"""What `traverse.connect` and the server agree on: messages, values, and callable methods."""
