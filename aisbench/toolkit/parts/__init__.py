"""The public parts. They check what they are given, and show arrays with rows as points."""
