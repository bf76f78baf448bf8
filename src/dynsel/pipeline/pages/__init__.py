"""Self-contained HTML pages: a study's results, and the verdicts."""

from pathlib import Path

PAGE_TEMPLATES = sorted(Path(__file__).parent.glob("*.html"))
