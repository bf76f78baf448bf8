"""Compile LaTeX tables in the plainest document that the manual promises them."""

import shutil
import subprocess

import pytest

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def latex_log(body, folder):
    """What pdflatex prints. It must succeed."""
    preamble = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    return latex_document_log(preamble + body + r"\end{document}", folder)


def latex_document_log(document, folder):
    (folder / "all.tex").write_text(document, encoding="utf-8")
    run = subprocess.run(["pdflatex", "-halt-on-error", "all.tex"], cwd=folder, capture_output=True)
    assert run.returncode == 0, run.stdout
    return run.stdout
