"""Runs the steps of one Python asset. Medallion starts this, sends requests on descriptor 3 and reads replies on 4."""

import os
import signal
import sys
import threading
from importlib.machinery import PathFinder, SourceFileLoader


def end_group(leader):
    try:
        os.killpg(leader, signal.SIGKILL)
    except OSError:
        pass


def supervise(worker):
    """Ends the worker, and all that it started, once standard input closes: Medallion has closed it, or has died.

    It takes a process of its own, since a thread of the worker could not run while native code holds the interpreter.
    """

    def watch():
        os.read(0, 1)
        end_group(worker)

    threading.Thread(target=watch, daemon=True).start()
    _, status = os.waitpid(worker, 0)
    end_group(worker)
    os._exit(128 + os.WTERMSIG(status) if os.WIFSIGNALED(status) else os.WEXITSTATUS(status))


class UncachedLoader(SourceFileLoader):
    def set_data(self, *args, **options):
        pass


class OwnModules:
    """Keeps Python from writing its bytecode into Medallion's installed package."""

    @staticmethod
    def find_spec(name, path=None, target=None):
        spec = PathFinder.find_spec(name, path) if name.partition(".")[0] == "_medallion" else None
        if spec:
            spec.loader = UncachedLoader(name, spec.origin)
        return spec


def main():
    worker = os.fork()
    # Both sides make the group, so that it exists whichever of them runs first.
    try:
        os.setpgid(worker, worker)
    except OSError:
        pass
    if worker:
        supervise(worker)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    sys.meta_path.insert(0, OwnModules)
    from _medallion.serve import serve

    serve()


if __name__ == "__main__":
    main()
