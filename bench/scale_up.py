#!/usr/bin/env python3
"""Writes copies of a WatDiv file to standard output, as a stand-in for the generator's output at a larger scale.

The first copy is the file itself. In each other, the entities whose number grows with the scale and the long literals
get a tag of two letters, so that the dictionary grows too. Countries, genres and the like stay shared.
"""

import argparse
import re
import sys
import tempfile
from functools import partial
from itertools import islice, product
from pathlib import Path
from string import ascii_lowercase

from harness.options import count, existing
from harness.system import BenchError, run_main

SCALED = (b"User", b"Product", b"Offer", b"Purchase", b"Review", b"Retailer", b"Website")
BEFORE_TAG = re.compile(rb'/(?:%b)(?=\d)|\t"(?=[^"]{11})' % b"|".join(SCALED))
# These stand where a tag goes. The search for those places is slow, so it runs once and not for each copy.
HOLE = b"\x01\x02"
TAGS = [bytes(pair) for pair in product(ascii_lowercase.encode(), repeat=len(HOLE))]
BLOCK = 1 << 22


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=existing, help="WatDiv as N-Triples")
    parser.add_argument("copies", type=count, help=f"at most {len(TAGS)}")
    options = parser.parse_args()
    if options.copies > len(TAGS):
        raise BenchError(f"there are tags for only {len(TAGS)} copies")
    write_copies(options.data, options.copies)
    return 0


def write_copies(data: Path, copies: int) -> None:
    out = sys.stdout.buffer
    with data.open("rb") as original, tempfile.TemporaryFile() as template:
        while lines := original.read(BLOCK) + original.readline():
            out.write(lines)
            template.write(BEFORE_TAG.sub(lambda found: found[0] + HOLE, lines))
        for tag in islice(TAGS, 1, copies):
            template.seek(0)
            for block in iter(partial(template.read, BLOCK), b""):
                out.write(block.translate(bytes.maketrans(HOLE, tag)))


if __name__ == "__main__":
    run_main(main)
