"""Values and verdicts as text, Markdown, LaTeX, CSV, JSON, figures and the report."""
