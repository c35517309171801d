"""A user's `Model`, and the target that it makes: its calls, its prior and its coordinates."""
