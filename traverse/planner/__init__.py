"""From the steps a user wrote to the plan that runs: rewrites first, then merges."""
