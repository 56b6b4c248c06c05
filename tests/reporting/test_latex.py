import shutil
import subprocess

import pandas as pd
import pytest

from stageboot.reporting.tables.latex import escape_latex
from stageboot.reporting.tables.rendering import as_latex


def test_greek_letters_and_accents_become_commands():
    assert escape_latex("β₁ Δλ é") == r"$\beta$$_1$ $\Delta$$\lambda$ \'{e}"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_a_table_with_any_name_compiles(tmp_path):
    codes = [*range(0x21, 0x250), *range(0x370, 0x460), *range(0x2010, 0x20B0)]
    names = [*map(chr, codes), "β", "日経", "x\u0304", "Việt", "📈", "≤∞", "[a]", "*b"]
    table = pd.DataFrame({"β name": names, "value": -1.5})
    pages = "\n\n".join(as_latex(table[row : row + 40]) for row in range(0, len(table), 40))
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "paper.tex").write_text(f"{start}\n{pages}\\end{{document}}\n", encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
    assert ended.returncode == 0, ended.stdout
