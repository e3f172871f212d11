"""The one way to go parallel, and the manners of long work."""

import logging
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cache
from itertools import islice
from types import SimpleNamespace
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import ThreadingBackend, get_active_backend
from tqdm import tqdm

from ._checks import check_integer

logger = logging.getLogger("mne")
_Result = TypeVar("_Result")
_QUIET_SECONDS = 2.0  # Work that ends sooner shows no progress bar.
_TASKS_AHEAD = 2  # For each thread. It bounds the memory of inputs and results that wait.
_thread = threading.local()


def check_n_jobs(n_jobs: int | None) -> None:
    """Refuse what joblib would only stumble over once there is work to share."""
    if n_jobs is not None and check_integer("n_jobs", n_jobs, low=-1024) == 0:
        raise ValueError("n_jobs must not be 0. Use 1 for one core or -1 for all.")


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  # Its own BLAS must be loaded to be found.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def one_blas_thread() -> AbstractContextManager[Any]:
    """A context in which BLAS starts no threads.

    BLAS adds in another order on more threads, and results must not depend on the machine's cores.
    Our matrices are also too small to gain from them.
    """
    # The limit may hold for the whole process. Only the thread that set it must lift it.
    if all(library.num_threads == 1 for library in _blas().lib_controllers):
        return nullcontext()
    return _blas().limit(limits=1)


def _run_task(function: Callable[..., _Result], task: tuple[Any, ...]) -> _Result:
    with one_blas_thread():
        return function(*task)


def dask_worker() -> Any:
    """The Dask worker whose task this is, or None."""
    if (distributed := sys.modules.get("distributed")) is not None:
        with suppress(ValueError):
            return distributed.get_worker()
    return None


def _is_nested() -> bool:
    backend = get_active_backend()[0]
    if getattr(_thread, "is_ours", False) or backend.nesting_level:
        return True
    # joblib counts no levels on Dask: it runs each task under a new back end on the same cluster.
    return type(backend).__name__.startswith("Dask") and dask_worker() is not None


def _n_workers(n_jobs: int | None) -> int:
    if n_jobs is None:
        return int(effective_n_jobs(None))
    # joblib's default back end would answer 1 in a process that may start threads but no processes.
    return int(get_active_backend(prefer="threads")[0].effective_n_jobs(n_jobs))


def runs_in_turn(n_jobs: int | None) -> bool:
    """Whether `parallel_map` would run its tasks one by one, in the calling thread."""
    return _is_nested() or _n_workers(n_jobs) == 1


def parallel_map(
    function: Callable[..., _Result],
    tasks: Iterable[tuple[Any, ...]],
    n_tasks: int,
    n_jobs: int | None,
) -> Iterator[_Result]:
    """Yield ``function(*task)`` in order, on threads unless `joblib.parallel_config` says else.

    A task must return its result, not write to shared memory: it may run on another machine. Inside
    another joblib worker, such as a parallel ``GridSearchCV``, the cores are taken already and the
    tasks run one by one.
    """
    if n_tasks < 2 or runs_in_turn(n_jobs):
        yield from (_run_task(function, task) for task in tasks)
        return
    with one_blas_thread():
        backend, n_threads = get_active_backend(prefer="threads")[0], _n_workers(n_jobs)
        calls = (delayed(_run_task)(function, task) for task in tasks)
        if type(backend) is ThreadingBackend:
            yield from _on_threads(function, tasks, n_threads)
        elif backend.supports_return_generator:
            yield from Parallel(n_jobs=n_jobs, prefer="threads", return_as="generator")(calls)
        else:  # Such as "multiprocessing". Rounds keep it from holding all results at once.
            with Parallel(n_jobs=n_jobs, prefer="threads") as pool:
                while some := list(islice(calls, _TASKS_AHEAD * n_threads)):
                    yield from pool(some)


def _on_threads(
    function: Callable[..., _Result], tasks: Iterable[tuple[Any, ...]], n_threads: int
) -> Iterator[_Result]:
    """In place of joblib's threads, which it polls every 10 ms: longer than many of our tasks."""
    pool = ThreadPoolExecutor(n_threads, initializer=lambda: setattr(_thread, "is_ours", True))
    waiting: deque[Future[_Result]] = deque()
    try:
        for task in tasks:
            waiting.append(pool.submit(_run_task, function, task))
            if len(waiting) > _TASKS_AHEAD * n_threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def progress(total: float, label: str | None) -> Any:
    """A progress bar that appears only on long work, with a label, and if MNE logs INFO."""
    if label is None or not logger.isEnabledFor(logging.INFO):
        return nullcontext(SimpleNamespace(update=lambda n=1: None))
    return tqdm(
        total=total,
        desc=label,
        delay=_QUIET_SECONDS,
        leave=False,
        bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
    )


def interruptibly(function: Callable[..., _Result], *args: Any) -> _Result:
    """Run a long kernel on a side thread, because Ctrl-C cannot reach into compiled code."""
    outcome: Future[_Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(function(*args))
        except Exception as error:
            outcome.set_exception(error)

    worker = threading.Thread(target=run, daemon=True)
    worker.start()
    while worker.is_alive():
        worker.join(0.2)  # On Windows an endless wait cannot be interrupted.
    return outcome.result()
