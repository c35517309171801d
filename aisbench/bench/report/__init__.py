"""From stored trials to metrics, tables, verdicts, figures and the report."""
