"""Follow the tutorial as its reader would: `make test-tutorial`."""

import subprocess
import sys
from pathlib import Path

import pytest
from manual import assert_printed, blocks
from workflow.project import ROOT

pytestmark = pytest.mark.tutorial


def test_it_prints_what_the_page_shows(tmp_path):
    (tmp_path / "data").symlink_to(ROOT / "data")
    folder, printed, checked = tmp_path, "", 0
    for language, text in blocks(ROOT / "docs/tutorial.md", "sh|yaml|py|text"):
        if language == "yaml":
            (folder / "config/config.yaml").write_text(text)
        elif language == "text":
            assert_printed(text, printed)
            checked += 1
        else:
            command = (
                [sys.executable, "-c", text] if language == "py" else ["sh", "-ec", text + "pwd"]
            )
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            assert done.returncode == 0, done.stdout + done.stderr
            printed = done.stdout
            folder = Path(printed.splitlines()[-1]) if language == "sh" else folder
    assert checked == 5
    for name in ("main/report.html", "moving/tables/estimates.tex", "moving/figures/risk.pdf"):
        assert (folder / "results" / name).is_file()
