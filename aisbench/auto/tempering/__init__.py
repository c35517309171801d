"""The second way to a proposal: particles that follow the target as it cools from a wide start."""
