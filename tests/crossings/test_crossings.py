"""Every format to every format, with every pair of features. Faults lie where two meet."""

import contextlib
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool

import psutil
import pytest
from crossing_cases import OUTPUTS, cases, check, expected
from crossing_sources import WRITERS

from colormgmt.host.registry import REGISTRY

CASES = cases()
SECONDS = 120


@pytest.fixture(scope="module")
def apart():
    """Runs a check in another process, so that a hang or a crash fails that case alone."""
    pools = []

    def run(case):
        if not pools:
            pools.append(ProcessPoolExecutor(1, multiprocessing.get_context("spawn")))
        process = psutil.Process(pools[0].submit(os.getpid).result())
        try:
            pools[0].submit(check, case).result(SECONDS)
        except (TimeoutError, BrokenProcessPool):
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
            pools.pop().shutdown()
            raise

    yield run
    for pool in pools:
        pool.shutdown()


@pytest.mark.parametrize("case", CASES, ids=str)
def test_a_case_ends_in_the_right_color_or_a_clear_refusal(case, apart):
    apart(case)


def test_every_format_is_converted_to_every_format():
    converted = (case for case in CASES if not expected(case).is_refused)
    pairs = {(case.picture.format, case.output) for case in converted}
    assert len(pairs) == len(WRITERS) * len(OUTPUTS)
    assert len(OUTPUTS) == sum(format.can_write for format in REGISTRY.formats())
    assert len(WRITERS) == len(REGISTRY.formats()) + 1  # and one that only Pillow reads
