"""Damaged files are read or refused in words. `VLBISCHED_MUTATIONS` sets how many of each are tried."""

import os
import random
import re
import warnings

import pytest

import vlbisched
from catalogs.readers.master import read_master
from solver.formats.wrapper import parse_wrapper
from tests.helpers import GENTLE, geometry, simulated
from tests.plans import PLAN_TEXT, usual

WORDS = ["", "0", "-1", "nan", "1e999", "9" * 30, "*", ";", ":", "=", "$", "\n", "é", "\x1b[2J", "enddef;", "End"]
WRAPPER = (
    "Begin Session\nHead.nc\nEnd Session\nBegin Observation\nDefault_Dir Observables\nTimeUTC.nc\nEnd Observation\n"
)
MASTER = "|IVS-R1 |20250303|r19901 | 62|17:00|24:00|KkNyWz -Ma |NASA|BONN| | |NASA| 0|\n"


def few_scans(path):
    vlbisched.write_schedule(usual().with_scans(usual().scans[:3]), path)


KINDS = {
    "x.ngs": (
        lambda p: vlbisched.write_ngs(simulated(geometry(hours=0.2), **GENTLE).session, p),
        vlbisched.read_session,
    ),
    "x.skd": (few_scans, vlbisched.read_schedule),
    "x.vex": (few_scans, vlbisched.read_schedule),
    "x.toml": (lambda p: p.write_text(PLAN_TEXT + "[rules]\nmin_scan_s = 20\n"), vlbisched.read_plan),
    "x.wrp": (lambda p: p.write_text(WRAPPER), lambda p: parse_wrapper(p.read_text(), "x.wrp")),
    "master.txt": (lambda p: p.write_text(MASTER), read_master),
}


def mutated(text, rng):
    parts = re.split(rng.choice([r"(\s+)", r"(\n)", r"(\W)"]), text)
    for _ in range(rng.randint(1, 3)):
        parts[rng.randrange(len(parts))] = rng.choice([*WORDS, *rng.choices(parts, k=8)])
    text = "".join(parts)
    return text[: rng.randrange(len(text) + 1)] if rng.random() < 0.1 else text


@pytest.mark.parametrize("name", KINDS)
def test_a_damaged_file_never_gives_a_traceback(tmp_path, name):
    (write, read), path, rng, refused = KINDS[name], tmp_path / name, random.Random(0), 0
    write(path)
    text = path.read_text()
    for _ in range(int(os.environ.get("VLBISCHED_MUTATIONS", 300))):
        path.write_text(mutated(text, rng))
        try:
            with warnings.catch_warnings(action="error"):
                read(path)
        except vlbisched.InputError as error:
            assert name in str(error)
            refused += 1
    assert refused
