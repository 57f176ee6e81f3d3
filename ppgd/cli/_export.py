"""Write a run's samples as one long table, for R or pandas: sample, x, y, then the marks.

Given a folder of several runs, such as a sweep's, the table starts with the run and its swept keys.
The file's suffix chooses the format: .csv, .tsv, .xlsx or .geojson.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="RUN_DIR", help="a run folder, or a folder of them")
    parser.add_argument("file", metavar="FILE", type=Path, help="the table to write")
    parser.add_argument("--observed", action="store_true", help="add the observation, as sample -1")


def main(arguments: Namespace) -> int:
    from ppgd.core import InputError
    from ppgd.io import write_table
    from ppgd.runs import RunFolder, long_table

    runs = RunFolder.find(arguments.folder)
    target = arguments.file.resolve()
    for run in runs:
        if any(
            target.is_relative_to(own.resolve()) for own in (run.path / "run.json", *run.reserved_files())
        ):
            raise InputError(f"{arguments.file} is part of the run's record. Choose another name.")
        if run.window.dimension != 2 and target.suffix.lower() in (".geojson", ".json"):
            raise InputError("GeoJSON has no form for a 3-D pattern: save it as .csv, .xlsx or .npy.")
    table = long_table(runs, observed=arguments.observed, named=not RunFolder(arguments.folder).exists())
    target.parent.mkdir(parents=True, exist_ok=True)
    write_table(table, arguments.file)
    print(f"Wrote {len(table['x']):,} points to {arguments.file}")
    return 0
