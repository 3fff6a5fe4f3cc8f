"""A process that takes one order after another, as lines of JSON, and answers each."""

import gc
import json
import os
import signal
import sys
from queue import SimpleQueue
from threading import Thread
from typing import TextIO

MOST_MEGABYTES = 400  # that a worker may have held, and still go on


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    gc.set_threshold(200_000)  # imports make many objects and no garbage
    # A user's model may print, or ask for input.
    questions, answers = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    orders: SimpleQueue[str] = SimpleQueue()
    Thread(target=_listen, args=(questions, orders), daemon=True).start()

    from tlpipe.jobs.make import make, peak

    while True:
        order = json.loads(orders.get())
        failure = make(order)
        sys.stdout.flush()
        # JAX and a user's code leave settings behind, which the next job must not meet.
        clean = "jax" not in sys.modules and not order["runs_foreign_code"]
        again = clean and not failure and peak() < MOST_MEGABYTES
        print(json.dumps([failure, again]), file=answers, flush=True)
        gc.collect()
        gc.freeze()


def _listen(questions: TextIO, orders: SimpleQueue[str]) -> None:
    """The input closes when the workflow ends, even if it is killed. No job should outlive it."""
    for line in questions:
        orders.put(line)
    os._exit(0)


if __name__ == "__main__":
    main()
