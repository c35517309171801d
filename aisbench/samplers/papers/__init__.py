"""The papers' samplers. Each is written in the public toolkit alone, as a user's would be."""
