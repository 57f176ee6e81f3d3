"""Print the benchmark table: `python -m benchmarks [NAME ...]`."""

import argparse
import importlib
import os
import pkgutil

import benchmarks


def main() -> None:
    known = [module.name for module in pkgutil.iter_modules(benchmarks.__path__) if module.name[0] != "_"]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: all of {', '.join(known)}")
    names = parser.parse_args().names or known
    if unknown := set(names) - set(known):
        parser.error(f"no benchmark {', '.join(unknown)}; there are {', '.join(known)}")
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    for name in names:
        print(f"\n### {name}\n\n| What | Measured |\n|---|---|", flush=True)
        for row in importlib.import_module(f"benchmarks.{name}").run():
            print(f"| {row.what} | {row.measured} |", flush=True)


if __name__ == "__main__":
    main()
