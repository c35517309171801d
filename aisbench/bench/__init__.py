"""Experiments: a `config` is `run` into a `store`, and `report` makes its tables and figures."""
