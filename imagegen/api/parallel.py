"""Validate many specs on every core. Only the command does: a library must start no processes."""

import gc
import os
import signal
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from imagegen.api.specs import Build, validate_each
from imagegen.inputs.folders import Files

FEWEST_SPECS = 200  # below this, starting the processes costs more than it saves
MOST_PROCESSES = 8
_BATCH = 20

_files = Files()  # a forked worker inherits what the first spec read


def validate_on_every_core(specs: list[Path]) -> Iterator[Build]:
    """In the order of `specs`."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    if len(specs) < FEWEST_SPECS or (cores or 1) < 2:
        yield from validate_each(specs, Files())
        return
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

    global _files
    _files = Files()
    yield from validate_each(specs[:1], _files)
    gc.freeze()  # or each worker's collector would touch, and so copy, all that is loaded
    done = 1
    batches = [specs[start : start + _BATCH] for start in range(1, len(specs), _BATCH)]
    with suppress(OSError, NotImplementedError, BrokenExecutor):  # a sandbox may allow no pool
        ignore_ctrl_c = signal.SIGINT, signal.SIG_IGN
        pool = ProcessPoolExecutor(
            min(cores or 1, MOST_PROCESSES), initializer=signal.signal, initargs=ignore_ctrl_c
        )
        try:
            for builds in pool.map(_validate, batches):
                done += len(builds)
                yield from builds
        finally:
            pool.shutdown(cancel_futures=True)
    yield from validate_each(specs[done:], _files)


def _validate(specs: list[Path]) -> list[Build]:
    return list(validate_each(specs, _files))
