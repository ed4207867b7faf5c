"""Where jobs run: in this process, or in a worker, which is this module run as a program.

A worker is an Executor of one process. Unlike those of ProcessPoolExecutor and loky, its death is noticed
even in the middle of an answer, and it ends when its parent does, even a parent that was killed.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import suppress
from importlib import import_module
from queue import SimpleQueue
from threading import Thread
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


class Inline(Executor):
    """Runs each job at once, in the thread that submits it."""

    def submit(self, fn: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        future: Future[T] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


class Worker(Executor):
    """Runs each job in another process, while the thread that submits it waits."""

    def __init__(self, imports: Sequence[str]) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *imports],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # Ctrl-C is for the parent alone.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def submit(self, fn: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        jobs, answers = self._process.stdin, self._process.stdout
        assert jobs and answers
        future: Future[T] = Future()
        try:
            # Pickled twice, so that the thread which listens in the worker has nothing to import.
            pickle.dump(pickle.dumps((fn, args, kwargs)), jobs)
            jobs.flush()
            future.set_result(pickle.load(answers))
        except (OSError, EOFError, pickle.UnpicklingError):
            self.shutdown()
            with suppress(OSError):
                jobs.close()
            answers.close()
            future.set_exception(BrokenExecutor(self._process.returncode))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._process.kill()
        self._process.wait()


def _serve(imports: Sequence[str]) -> None:
    gc.set_threshold(500_000)
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # On Windows, OpenBLAS cannot load while a thread waits on standard input (NumPy's issue 24290).
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    jobs: SimpleQueue[Any] = SimpleQueue()

    def listen() -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            while True:
                jobs.put(pickle.load(requests))
        os._exit(0)

    Thread(target=listen, daemon=True).start()
    for module in imports:
        import_module(module)
    with suppress(BrokenPipeError):
        while True:
            fn, args, kwargs = pickle.loads(jobs.get())
            pickle.dump(fn(*args, **kwargs), answers)
            answers.flush()
    os._exit(0)


if __name__ == "__main__":
    _serve(sys.argv[1:])
