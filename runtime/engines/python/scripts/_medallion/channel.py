"""The link to Medallion. It is apart from standard output, so nothing that is printed can be taken for a reply."""

import json
import os
import sys
import threading


class Channel:
    def __init__(self):
        # A copy of a descriptor is not passed on to the programs that a step starts.
        self._requests = os.fdopen(os.dup(3), "rb")
        self._replies = os.fdopen(os.dup(4), "wb")
        self._outputs = {1: os.dup(1), 2: os.dup(2)}
        self._lock = threading.Lock()
        os.close(3)
        os.close(4)
        self._streams = (sys.stdout, sys.stderr)
        for stream in self._streams:
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")

    def requests(self):
        return (json.loads(line) for line in self._requests)

    def send(self, **message):
        with self._lock:
            self._replies.write(json.dumps(message).encode() + b"\n")
            self._replies.flush()

    def end_output(self, mark):
        """Undoes any redirection, and marks the end of what the step printed."""
        for stream in (sys.stdout, sys.stderr):
            try:
                stream.flush()
            except Exception:
                pass
        sys.stdout, sys.stderr = self._streams
        for number, original in self._outputs.items():
            os.dup2(original, number)
            os.write(original, mark.encode())

    def is_output_open(self):
        return not any(stream.closed for stream in self._streams)
