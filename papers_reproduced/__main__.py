"""Compute the papers' results again, and write their pages.

The exit status is 1 for a difference that is not a listed misprint, for a listed misprint that is
not one, and with --check for a stale page.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from lossnet_exact import LossnetError
from papers_reproduced.pages import PAGES, reproduce


def main() -> int:
    parser = argparse.ArgumentParser("python -m papers_reproduced", description=__doc__)
    parser.add_argument("pages", nargs="*", help="the start of a page's path, such as kogan")
    parser.add_argument("--check", action="store_true", help="compare the pages and write nothing")
    arguments = parser.parse_args()
    starts = tuple(arguments.pages) or ("",)
    for start in starts:
        if not any(name.startswith(start) for name in PAGES):
            parser.error(f"no page starts with {start!r}; the pages are {', '.join(PAGES)}")
    pages = {name: page for name, page in PAGES.items() if name.startswith(starts)}
    with ProcessPoolExecutor(2) as executor:
        try:
            return reproduce(Path(__file__).parent, pages, executor, check=arguments.check)
        except LossnetError as error:
            executor.shutdown(cancel_futures=True)
            parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    sys.exit(main())
