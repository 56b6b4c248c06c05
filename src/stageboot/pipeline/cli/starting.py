"""Start a project, from the example or from the user's own files."""

import filecmp
import shlex
import shutil
from collections.abc import Sequence
from pathlib import Path

from stageboot.errors import InputError
from stageboot.files import write_text
from stageboot.pipeline.config.project import CONFIG
from stageboot.sources import ROOT


def start_project(folder: Path, files: Sequence[Path], keys: Sequence[str] = ()) -> str:
    """Write the config and copy the data. Returns what to tell the user.

    `keys` are those of the `data:` section, each as KEY=VALUE.
    """
    config = folder / CONFIG
    if config.exists():
        raise InputError(f"{config} exists already, and is left as it is. Choose another folder.")
    if files:
        from stageboot.pipeline.cli.draft.writing import draft

        text, remarks = draft(files, keys)
    elif keys:
        raise InputError("--set says how to read your files. Name them with --data.")
    else:
        text, remarks = (ROOT / CONFIG).read_text(encoding="utf-8"), []
        files = [ROOT / "data" / "sp500_nasdaq.csv", *ROOT.glob("data/README.md")]
    copies = {file: folder / "data" / file.name for file in files}
    for file, copy in copies.items():
        if copy.exists() and not filecmp.cmp(file, copy, shallow=False):
            raise InputError(f"{copy} exists already and differs from {file}. Move it away.")
    (folder / "data").mkdir(parents=True, exist_ok=True)
    for file, copy in copies.items():
        if not copy.exists():
            shutil.copyfile(file, copy)
    write_text(config, text)
    wrote = (
        f"Wrote {config}, and copied the data to {folder / 'data'}. Read the config, then:\n\n"
        f"  cd {shlex.quote(str(folder))}\n  stageboot run --cores 2"
    )
    return "\n".join([*remarks, "", wrote]).lstrip()
