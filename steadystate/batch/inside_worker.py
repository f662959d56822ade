"""What runs in a worker process."""

import ctypes
import faulthandler
import gc
import math
import os
import pickle
import signal
import sys
import threading
import time
import warnings

import loky.process_executor
import psutil

from steadystate.batch.jobs import Order, Reply, Work, answered
from steadystate.errors import naming_options

_PR_SET_PDEATHSIG = 1

_work: Work


def settle_in(parent: int) -> None:
    """Leave Ctrl-C and all reporting to the parent, and never outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore")
    # loky would swap a grown worker for a new one unannounced. The parent watches memory, and must know the process.
    loky.process_executor._MAX_MEMORY_LEAK_SIZE = math.inf
    if sys.platform == "linux":
        # This holds even while native code keeps the interpreter from running the thread below.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    threading.Thread(target=_exit_with, args=(psutil.Process(parent),), daemon=True).start()


def take_on(pickled_work: bytes) -> str | None:
    """Get ready for jobs, or say why that failed."""
    global _work
    faulthandler.disable()
    try:
        _work = pickle.loads(pickled_work)
        _work.prepare()
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    # Numba leaves a great many objects, which each full collection would otherwise walk.
    gc.freeze()
    return None


def run(order: Order) -> Reply:
    with naming_options():  # A row is the same whoever asked for it.
        return answered(_work, order)


def _exit_with(parent: psutil.Process) -> None:
    while parent.is_running():
        time.sleep(1)
    os._exit(1)
