"""A study whose jobs do what their names say, to try the machinery of a run without solving anything."""

import ctypes
import json
import os
import signal
import time
from pathlib import Path

from steadystate.batch.jobs import Chunking, Job, digest
from steadystate.batch.running import Setup, finished
from steadystate.errors import InputError, UnsupportedError
from steadystate.model.answer import Answer
from steadystate.model.labels import Labels


class ScriptedWork:
    preparations = 0

    def prepare(self):
        self.preparations += 1

    def answer(self, task):
        match task.split(maxsplit=1):
            case ["crash"]:
                os.kill(os.getpid(), signal.SIGSEGV)
            case ["hang"]:
                ctypes.PyDLL(None).sleep(600)  # Native code that holds the interpreter's lock.
            case ["hog"]:
                self.hoard = b"x" * 400 * 2**20
                time.sleep(600)
            case ["refuse", message]:
                raise InputError(message)
            case ["unsupported", message]:
                raise UnsupportedError(message)
            case ["divide"]:
                return 1 / 0
            case ["nap", seconds]:
                time.sleep(float(seconds))
            case ["kill_host"]:
                os.kill(os.getppid(), signal.SIGKILL)
                time.sleep(600)
            case ["kill_host_once", marker] if not Path(marker).exists():
                Path(marker).write_text(str(os.getppid()))
                os.kill(os.getppid(), signal.SIGKILL)
                time.sleep(600)
        facts = {"pid": os.getpid(), "preparations": self.preparations, "threads": os.environ["OPENBLAS_NUM_THREADS"]}
        return {"cause": None, **Answer("steady", task, "scripted").to_dict(), **facts}

    def easy_answers(self, jobs):
        return [None if job.task == "hard" else {**job.label, **self.answer(job.task), "easy": True} for job in jobs]


class ScriptedStudy:
    def __init__(self, tasks, **options):
        self.tasks = tasks
        self.work = ScriptedWork()
        self.description = {"kind": "batch", "title": "scripted", "options": options}
        self.parameter_ids = []
        self.notes = []
        self.labels = Labels()
        self.chunking = Chunking(size, self.tasks_of) if (size := options.get("chunk_size")) else None

    def __len__(self):
        return len(self.tasks)

    def key(self, number):
        return digest(self.description, number, self.tasks[number])

    def job(self, number):
        return Job(self.key(number), {"file": f"job{number:03}"}, self.tasks[number])

    def tasks_of(self, numbers):
        return [self.job(number) for number in numbers]

    def reading_order(self):
        return range(len(self))


def run_tasks(tasks, output, options=None, **setup):
    """The rows of the finished run, in the order of the tasks."""
    setup = setup if "scheduler" in setup else {"workers": 1, **setup}
    with finished(ScriptedStudy(tasks, **options or {}), output, Setup(**setup), lambda _: None):
        return stored_rows(output)


def stored_rows(output, name="results.jsonl"):
    rows = [json.loads(line) for line in (Path(output) / name).read_text().splitlines()]
    return sorted(rows, key=lambda row: (row["file"], row.get("draw")))
