"""What a worker's process runs: jobs come in on one pipe, and outcomes go out on another."""

import json
import os
import signal
import sys
from queue import SimpleQueue

from tnep.console import sturdy_streams
from tnep.studies.process import pass_lines


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on.
    # The pipes move aside, out of reach of an operator's `print` or `input`.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    jobs: SimpleQueue = SimpleQueue()
    pass_lines(requests, jobs, lambda: os._exit(0))

    from tnep.studies.jobs import execute

    while True:
        fields = execute(jobs.get())
        sys.stdout.flush()
        replies.write(json.dumps(fields).encode() + b"\n")
        replies.flush()


if __name__ == "__main__":
    with sturdy_streams():
        _serve()
