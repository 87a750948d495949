import operator
import os
import time
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor

import pytest

from riskplan.errors import InputError
from riskplan.studies.tasks import Tasks, task_seed
from riskplan.studies.workers import open_executor


class Counted:
    """Counts how often it is packed for sending, and leaves a line in a file each time it arrives."""

    def __init__(self, log):
        self.log, self.packed = log, 0

    def __reduce__(self):
        self.packed += 1
        return arrive, (self.log,)


def arrive(log):
    with log.open("a", encoding="utf-8") as lines:
        print(os.getpid(), file=lines)
    return 10


def sleep(_, seconds):
    time.sleep(seconds)
    return seconds


def die(_, code):
    os._exit(code)


def thread_limit(_, name):
    return os.environ.get(name)


def test_local_workers_get_the_shared_argument_once_and_one_thread(tmp_path, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    shared = Counted(tmp_path / "arrivals")
    with open_executor(2) as executor, Tasks(executor, shared) as tasks:
        assert list(tasks.map(operator.mul, range(30))) == list(range(0, 300, 10))
        assert list(tasks.map(thread_limit, ["OMP_NUM_THREADS"])) == ["1"]
    workers = shared.log.read_text(encoding="utf-8").split()
    assert shared.packed == 1
    assert len(workers) == len(set(workers)) <= 2
    assert "OMP_NUM_THREADS" not in os.environ


def test_map_keeps_the_order_of_its_items():
    with ThreadPoolExecutor(3) as executor, Tasks(executor, None) as tasks:
        assert list(tasks.map(sleep, [0.05, 0.02, 0.0])) == [0.05, 0.02, 0.0]


def test_a_failed_task_does_not_end_the_others_and_tasks_can_follow():
    seen = {}
    with Tasks(None, 6) as tasks:
        tasks.submit(operator.truediv, 0)
        for item, future in tasks.finished():
            seen[item] = type(future.exception()) if future.exception() else future.result()
            if item < 2:
                tasks.submit(operator.truediv, item + 1)
    assert seen == {0: ZeroDivisionError, 1: 6, 2: 3}


def test_a_dead_worker_fails_its_tasks_and_those_after_it():
    with open_executor(2) as executor, Tasks(executor, 1) as tasks:
        for function in (die, operator.add):
            with pytest.raises(BrokenExecutor):
                list(tasks.map(function, [1]))


def test_leaving_the_block_ends_workers_that_are_busy():
    with open_executor(2) as executor, Tasks(executor, None) as tasks:
        workers = list(executor._processes.values())
        assert next(tasks.map(sleep, [0, 3600, 3600, 3600])) == 0
    assert [worker.is_alive() for worker in workers] == [False, False]


def test_seeds_belong_to_places():
    seeds = {task_seed(seed, kind, index) for seed in range(3) for kind in range(3) for index in range(3)}
    assert len(seeds) == 27
    assert task_seed(1, 2, 0) in seeds


@pytest.mark.parametrize(
    ("jobs", "scheduler", "words"),
    [(0, None, "at least 1"), (10**6, None, "at most"), (2, "unused", "Choose"), (1, " ", "empty")],
)
def test_bad_choices_of_workers_are_refused(jobs, scheduler, words):
    with pytest.raises(InputError, match=words), open_executor(jobs, scheduler):
        pass


def test_an_executor_may_be_shut_down_inside_its_block():
    with open_executor(2) as executor:
        answer = executor.submit(operator.mul, 6, 7)
        executor.shutdown()
    assert answer.result() == 42
