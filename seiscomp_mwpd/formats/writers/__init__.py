"""A solution as JSON, text, QuakeML and SCML."""
