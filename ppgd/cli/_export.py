"""Write a run's samples as one long table, for R or pandas: sample, x, y, then the marks.

Given a folder of several runs, such as a sweep's, the table starts with the run and its swept keys.
The file's suffix chooses the format: .csv, .tsv, .xlsx, .geojson or .gpkg.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="RUN_DIR", help="a run folder, or a folder of them")
    parser.add_argument("file", metavar="FILE", type=Path, help="the table to write")
    parser.add_argument("--observed", action="store_true", help="add the observation, as sample -1")


def main(arguments: Namespace) -> int:
    from ppgd.runs import export

    table = export(arguments.folder, arguments.file, observed=arguments.observed)
    print(f"Wrote {len(table):,} points to {arguments.file}")
    return 0
