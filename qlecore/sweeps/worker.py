"""A worker process: tasks arrive on standard input and results leave on standard output.

It ends the moment its input closes, even in mid-task, so it cannot outlive a killed parent.
"""

import os
import pickle
import queue
import threading
from typing import Any, BinaryIO


def main() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # a stray print must not land among the results
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    while True:
        reply: Any
        try:
            reply = (pickle.loads(inbox.get())(),)
        except Exception as error:
            reply = error
        try:
            pickle.dump(reply, replies)
            replies.flush()
        except OSError:
            os._exit(0)


def _listen(requests: BinaryIO, inbox: "queue.SimpleQueue[bytes]") -> None:
    # Tasks come wrapped as bytes, so that this thread imports nothing and is always listening.
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
