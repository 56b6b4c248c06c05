"""The `stageboot` command. It imports little, so that it answers at once."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from stageboot import __version__
from stageboot.errors import InputError, StagebootError
from stageboot.pipeline.config.project import CONFIG
from stageboot.sources import ROOT

_RUN_HELP = f"""Run the workflow on {CONFIG}, or on the file given with --configfile.

Other arguments go to Snakemake, for example:
  --dry-run            show what would run, and why
  --verbose            show Snakemake's account of every job
  --profile slurm      submit the jobs to Slurm
  --directory DIR      work in DIR
  --unlock             release the folder after a run was killed"""

# With any of these, the config need not be in this folder.
_ELSEWHERE = ("--configfile", "--directory", "-d")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="stageboot",
        description="Bootstrap inference for time-series models that are estimated in stages.",
    )
    parser.add_argument("--version", action="version", version=f"stageboot {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    about = "start a project: a commented config, and its data"
    init = commands.add_parser("init", help=about, description=about.capitalize() + ".")
    init.add_argument("folder", metavar="DIR", type=Path, help="the project's folder")
    init.add_argument(
        "--data",
        metavar="FILE",
        type=Path,
        nargs="+",
        action="extend",
        help="draft the config from these files' columns, in place of the example",
    )
    init.add_argument(
        "--set",
        metavar="KEY=VALUE",
        nargs="+",
        action="extend",
        help="keys of the config's data section, such as sheet=Prices, day_first=true or "
        "columns=[Close]",
    )
    run = commands.add_parser(
        "run",
        help="run the workflow in this folder",
        description=_RUN_HELP,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    run.add_argument("--cores", "-c", metavar="N", help="how many cores to use (default: all)")
    run.add_argument("--profile", metavar="NAME", help="slurm, or any profile of Snakemake's")
    return parser


def snakemake_arguments(cores: str | None, profile: str | None, rest: Sequence[str]) -> list[str]:
    if not CONFIG.is_file() and not any(word.startswith(_ELSEWHERE) for word in rest):
        raise InputError(
            f"there is no {CONFIG} here. Start a project with `stageboot init DIR` and run in "
            "that folder, or name a config with --configfile."
        )
    arguments = []
    if profile:
        ours = ROOT / "profiles" / Path(profile).name
        use_ours = ours.is_dir() and not Path(profile).exists()
        arguments += ["--profile", str(ours) if use_ours else profile]
    if cores or not (profile or any(word.startswith(("-j", "--jobs")) for word in rest)):
        arguments += ["--cores", cores or "all"]
    return [*arguments, "--snakefile", str(ROOT / "Snakefile"), *rest]


def config_files(rest: Sequence[str]) -> list[Path]:
    """The configs that Snakemake will read, given these arguments."""
    parser = argparse.ArgumentParser(prog="stageboot run", add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="+", type=Path)
    parser.add_argument("--directory", "-d", type=Path, default=Path())
    given = parser.parse_known_args(rest)[0]
    default = given.directory / CONFIG
    return given.configfile or ([default] if default.is_file() else [])


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    given, rest = parser.parse_known_args(argv)
    try:
        if given.command == "run":
            arguments = snakemake_arguments(given.cores, given.profile, rest)
            from stageboot.pipeline.config.reading import read_config

            # Snakemake reads these before the Snakefile, and has no good words for a faulty one.
            for file in config_files(rest):
                read_config(file)
            os.execv(sys.executable, [sys.executable, "-P", "-m", "snakemake", *arguments])
        if rest:
            parser.error(f"unrecognized arguments: {' '.join(rest)}")
        from stageboot.pipeline.cli.starting import start_project

        print(start_project(given.folder, given.data or [], given.set or []))
    except (StagebootError, OSError) as error:
        print(f"stageboot: {error}", file=sys.stderr)
        return 1
    return 0
