"""The methods of `Traversal`, as one mixin for each family of steps."""
