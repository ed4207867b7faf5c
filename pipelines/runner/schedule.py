"""Doing the tasks that are out of date, each as soon as its files are ready and a process is free."""

import os
import sys
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import BrokenExecutor, Executor
from dataclasses import dataclass, field
from math import inf
from threading import Condition, Event, Thread

from sap.pipelines.cache.tasks import Task
from sap.pipelines.runner import underway
from sap.pipelines.runner.outcome import Done, Failed
from sap.pipelines.workers import Inline, Worker

Job = Callable[[], Done | Failed]
# The stages that each takes first. They differ so that fewer processes import the writers.
_HERE = ("derive", "ingest", "fit", "export", "render", "analyze", "combine")
_IN_A_WORKER = ("ingest", "fit", "analyze", "render", "export")
_IN_A_DRAWER = ("render", "combine")
_LARGE = 200 * 2**20


@dataclass
class Schedule:
    """This process takes tasks like any worker, so a run never waits for a worker to start."""

    waiting: list[Task]
    # Given a task whose forerunners have all ended: its job, or None if there is nothing to do.
    prepare: Callable[[Task], Job | None]
    finish: Callable[[Task, Done | Failed], None]
    # Told now and then which tasks are under way.
    tell: Callable[[list[Task]], None]
    # The memory that a ready task needs, and what all may have at once. One task alone may have any.
    weigh: Callable[[Task], float]
    budget: float
    # Their ids. They go early, and this process draws them if it can: matplotlib takes a second to import.
    figures: Collection[str]

    _ready: list[tuple[Task, Job]] = field(default_factory=list)
    _running: list[Task] = field(default_factory=list)
    _weights: dict[str, float] = field(default_factory=dict)
    _unfinished: set[str] = field(default_factory=set)
    _turn: Condition = field(default_factory=Condition)
    _has_drawer: bool = False
    _over: bool = False
    _crash: BaseException | None = None

    def run(self, workers: Sequence[Worker], to_draw: bool = False) -> None:
        """With `to_draw` the one worker only renders. While it lives, it has the figures and all.*."""
        self._has_drawer = to_draw and bool(workers)
        self._unfinished = {path for task in self.waiting for path in task.writes}
        with self._turn:
            self._release()
        threads = [Thread(target=self._feed, args=(worker, to_draw), daemon=True) for worker in workers]
        ended = Event()
        threads.append(Thread(target=self._watch, args=(ended,), daemon=True))
        # A thread that feeds a worker would otherwise wait 5 ms for each turn.
        interval = sys.getswitchinterval()
        sys.setswitchinterval(0.0005 if workers else interval)
        try:
            for thread in threads:
                thread.start()
            self._work(Inline(), _HERE)
        finally:
            sys.setswitchinterval(interval)
            ended.set()
            with self._turn:
                self._over = True
                self._turn.notify_all()
        if self._crash:
            raise self._crash

    def _watch(self, ended: Event) -> None:
        while not ended.wait(underway.PAUSE):
            with self._turn:
                if not self._over:
                    self.tell(self._running)

    def _feed(self, worker: Worker, to_draw: bool) -> None:
        try:
            worker.submit(os.getpid).result()
            self._work(worker, _IN_A_DRAWER if to_draw else _IN_A_WORKER)
        except BrokenExecutor:
            self._has_drawer = False  # The other processes do what is left.
        except BaseException as error:
            with self._turn:
                self._crash, self._over = error, True
                self._turn.notify_all()

    def _work(self, executor: Executor, order: Sequence[str]) -> None:
        while taken := self._take(order):
            task, job = taken
            try:
                outcome = executor.submit(job).result()
            except BrokenExecutor as error:
                text = (
                    f"the process that had this task died (status {error}). If memory ran out, try --jobs 1."
                )
                self._end(task, Failed([text]))
                raise
            self._end(task, outcome)

    def _take(self, order: Sequence[str]) -> tuple[Task, Job] | None:
        with self._turn:
            while self._unfinished and not self._over:
                able = [pair for pair in self._ready if pair[0].stage in order]
                able = [pair for pair in able if self._may_do(pair[0], here=order is _HERE)]
                if taken := self._choice(able, order):
                    self._ready.remove(taken)
                    self._running.append(taken[0])
                    return taken
                # Windows delivers Ctrl-C only between waits.
                self._turn.wait(0.5)
        return None

    def _may_do(self, task: Task, *, here: bool) -> bool:
        if task.runs_own_code:
            return here
        drawn = task.stage == "combine" or (task.stage == "render" and task.name in self.figures)
        return not (here and self._has_drawer and drawn)

    def _choice(self, able: list[tuple[Task, Job]], order: Sequence[str]) -> tuple[Task, Job] | None:
        """Large tasks go first, so that the small ones are left to fill the gaps beside them."""
        weights = self._weights
        free = self.budget - sum(weights[task.id] for task in self._running) if self._running else inf

        def rank(pair: tuple[Task, Job]) -> tuple[int, int, float]:
            task, weight = pair[0], weights[pair[0].id]
            if task.name in self.figures and task.stage in ("analyze", "render") and weight < _LARGE:
                return (3 if task.stage == "render" and order is not _HERE else 1), 0, 0
            # Only this process derives, and a small dataset gives the others work while it does a large one.
            if task.stage == "derive":
                return 0, 0, weight
            if task.stage == "ingest" or weight >= _LARGE:
                # To write a large listing takes longest, so it must not be left to the end.
                return 0, {"ingest": 1, "render": 2}.get(task.stage, 3), -weight
            return 2, order.index(task.stage), -weight

        return min((pair for pair in able if weights[pair[0].id] <= max(free, 0)), key=rank, default=None)

    def _end(self, task: Task, outcome: Done | Failed) -> None:
        with self._turn:
            self._running.remove(task)
            if not self._over:
                self.finish(task, outcome)
                self._unfinished.difference_update(task.writes)
                self._release()
                self._turn.notify_all()

    def _release(self) -> None:
        still = []
        for task in self.waiting:
            if not self._unfinished.isdisjoint(task.needs):
                still.append(task)
            elif job := self.prepare(task):
                self._ready.append((task, job))
                self._weights[task.id] = self.weigh(task)
            else:
                self._unfinished.difference_update(task.writes)
        self.waiting = still
