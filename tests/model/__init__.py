"""A deliberately naive graph and evaluator, and the random inputs they are compared on."""
