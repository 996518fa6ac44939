"""The HTML report: one self-contained file, with no scripts and no external requests."""
