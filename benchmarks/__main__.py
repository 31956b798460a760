"""`make bench`, or some of its parts by name. Exits 1 if a result is wrong."""

import logging
import sys
from importlib import import_module

from .measuring import Report

PARTS = ("race", "sweeps", "speed", "kinds", "cross", "sensors", "gaps", "tables", "commands")

if __name__ == "__main__":
    logging.getLogger("tdeim_cli").setLevel(logging.ERROR)
    report = Report()
    for part in sys.argv[1:] or PARTS:
        import_module(f"benchmarks.{part}").run(report)
    sys.exit(report.wrong > 0)
