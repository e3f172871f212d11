"""Do many jobs: here, in processes of this machine, or on a Dask cluster.

`parallel_map` does not serve: it loses all results when one worker dies, and a study must go on
past the file that got its process killed.
"""

import logging
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from dataclasses import replace
from typing import Any

from .._text import one_line
from ..io._staging import sweep
from ._console import say
from ._job import Job, Outcome, attempt

Results = Generator[tuple[Job, Outcome], None, None]

_CONNECT_SECONDS = 10
_IDLE_SECONDS = 10  # After these a worker ends, so that none outlives a command that was killed.
_DIED = "The process that was cleaning it died, most likely for want of memory."


def in_processes(jobs: Sequence[Job], n_processes: int) -> Results:
    """Yield each job with its outcome as it ends."""
    waiting = deque(replace(job, n_jobs=1, n_beside=n_processes) for job in jobs)
    while waiting:
        suspects: list[Job] = []
        yield from _until_one_dies(waiting, n_processes, suspects)
        # A death takes the whole pool with it. Alone, each job shows whether it was to blame.
        for job in suspects:
            guilty: list[Job] = []
            yield from _until_one_dies(deque([replace(job, n_beside=1)]), 1, guilty)
            if guilty:
                yield job, Outcome("failed", error=f"{_DIED} Save it in shorter parts.")


def _until_one_dies(waiting: deque[Job], n_processes: int, unfinished: list[Job]) -> Results:
    from joblib.externals.loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(n_processes, timeout=_IDLE_SECONDS, initializer=_leave_ctrl_c)
    running: dict[Any, Job] = {}
    try:
        while running or waiting:
            while waiting and len(running) < n_processes:
                future = pool.submit(attempt, waiting[0])
                running[future] = waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                outcome = future.result()
                yield running.pop(future), outcome
    except BrokenExecutor:
        for future, job in running.items():
            if future.done() and future.exception() is None:
                yield job, future.result()
            else:
                unfinished.append(job)
    finally:
        pool.shutdown(kill_workers=True)
        for job in running.values():
            sweep(job.target.parent)


def _leave_ctrl_c() -> None:
    """A terminal sends it to the workers too, which would each print a traceback."""
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)


def on_cluster(jobs: Sequence[Job], address: str) -> Results:
    """Yield each job with its outcome as it ends. Only paths travel, never samples."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError as error:
        raise ImportError("--scheduler needs Dask: pip install 'mne-emd[dask]'.") from error

    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise OSError(
            f"No Dask scheduler answers at {address} ({one_line(error).rstrip('.')}). Give the "
            "address that 'dask scheduler' prints, such as tcp://HOST:8786."
        ) from error
    with client:
        if not client.nthreads():
            say(f"waiting for a worker to join {address}")
        futures = {client.submit(_on_worker, job, pure=False): job for job in jobs}
        for future in as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = Outcome("failed", error=f"{_DIED} Give the workers more.")
            except Exception as error:
                cause = one_line(error).rstrip(".") or type(error).__name__
                remedy = "Check that it is up, and has this version of mne-emd installed."
                outcome = Outcome("failed", error=f"The cluster failed ({cause}). {remedy}")
            yield futures[future], outcome


def _on_worker(job: Job) -> Outcome:
    if not job.source.exists():
        remedy = "Check the path; the workers must see the files where this command does."
        return Outcome("failed", error=f"The worker finds no such file. {remedy}")
    return attempt(job)
