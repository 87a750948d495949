"""The computational study of Sun, Krokhmal and Chen: Tables 1-3 and Figures 1-3.

Without --full it is a reduced run of a few minutes. Either resumes from what it finds in --out.
"""

import argparse
import sys

import study_sensitivity
import study_shortages
import study_tables
from recording import add_grid_options, write_environment
from study_setup import FRESH_SEED

import riskplan as rp

PARTS = {"tables": study_tables, "shortages": study_shortages, "sensitivity": study_sensitivity}


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="use the paper's numbers of scenarios")
    parser.add_argument("--time-limit", type=float, help="seconds for each table cell: 6, or 60 with --full")
    parser.add_argument("--only", choices=PARTS, nargs="+", default=list(PARTS), help="the parts to run")
    parser.add_argument(
        "--redo", nargs="+", default=[], choices=study_tables.SOLVE_OPTIONS, help="columns to time again"
    )
    parser.add_argument("--seed", type=int, default=0, help="the seed of the generated cases")
    add_grid_options(parser, "results/study")
    options = parser.parse_args(arguments)
    options.out /= "full" if options.full else "reduced"
    if options.time_limit is None:
        options.time_limit = 60.0 if options.full else 6.0
    return options


def main(arguments: list[str] | None = None) -> None:
    options = parse(arguments)
    settings = {name: getattr(options, name) for name in ("full", "time_limit", "jobs", "seed")}
    try:
        write_environment(options.out, **settings, fresh_seed=FRESH_SEED)
        for part in options.only:
            PARTS[part].run(options)
    except rp.InputError as error:
        sys.exit(f"Error: {error}")
    except KeyboardInterrupt:
        print("Interrupted. Run the same command to resume.", file=sys.stderr)
        sys.exit(130)
    print(f"The results are in {options.out}.")


if __name__ == "__main__":
    main()
