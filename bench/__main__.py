"""Time eigpu against its peers. A run of all families on one thread rewrites the table in docs/performance.md."""

import argparse
import importlib
import os
import pkgutil
import sys

from threadpoolctl import threadpool_limits

from bench import rows, table
from bench.harness import Bench, Disagreement, log, openblas_kernels


def main() -> None:
    families = [module.name for module in pkgutil.iter_modules(rows.__path__)]
    parser = argparse.ArgumentParser(prog="make bench ROWS='...'", description=__doc__)
    parser.add_argument("family", nargs="*", help=f"any of {', '.join(families)}; by default all")
    parser.add_argument("--threads", type=int, default=1, help="for eigpu and the peers alike")
    parser.add_argument("--repeats", type=int, help="rounds of each row")
    arguments = parser.parse_args()
    if unknown := set(arguments.family) - set(families):
        parser.error(f"unknown family {min(unknown)}; choose from {', '.join(families)}")
    if arguments.threads < 1 or (arguments.repeats is not None and arguments.repeats < 1):
        parser.error("--threads and --repeats must be at least 1")

    # SPAMS brings an older OpenBLAS, which takes a new processor for an ancient one. Give it NumPy's choice.
    for kernel in openblas_kernels():
        os.environ["OPENBLAS_CORETYPE"] = kernel
    modules = [importlib.import_module(f"bench.rows.{name}") for name in arguments.family or families]
    modules.sort(key=lambda module: module.ORDER)
    bench = Bench(arguments.threads, arguments.repeats)
    measurements = []
    try:
        with threadpool_limits(bench.threads):
            for row in (row for module in modules for row in module.rows(bench)):
                measurements.append(bench.measure(row))
                log("  " + " | ".join(table.cells(measurements[-1])[1:]))
    except Disagreement as error:
        sys.exit(f"bench: {error}")
    text = table.render(bench, measurements)
    print(text)
    if not arguments.family and bench == Bench(threads=1):
        table.publish(text)
        log(f"wrote {table.PAGE}")


main()
