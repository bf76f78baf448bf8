"""Self-contained HTML pages: a study's results, and the verdicts."""
