"""Keeps a user's text as text, in tables and in figures."""

import re


def one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+", " ", text)


def literal(text: str) -> str:
    """A user's text, which Matplotlib must neither read as mathematics nor hide from a legend."""
    text = " ".join(text.split()).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text
