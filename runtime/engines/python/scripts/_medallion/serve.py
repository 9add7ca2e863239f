"""Answers one request after another."""

import importlib.util
import inspect
import os
import sys
import threading
import traceback

from .channel import Channel
from .refusal import Refusal
from .user_code import UserCode

OWN_FOLDER = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))


def call_body(request, code, channel):
    from .context import Context
    from .result import Result

    run = getattr(code.load(), "run", None)
    if not callable(run):
        raise Refusal("BODY_FAILED", f"{request['name']} has no function run. Define it as: def run(context).")
    given = run(Context(request, channel))
    if inspect.iscoroutine(given):
        import asyncio

        given = asyncio.run(given)
    return Result(request).write(given)


def failure_of(error, code):
    if isinstance(error, Refusal):
        return {"code": error.code, "message": str(error), "frames": []}
    trace = traceback.TracebackException.from_exception(error)
    trace.stack[:] = [frame for frame in trace.stack if not frame.filename.startswith((OWN_FOLDER, "<frozen importlib"))]
    frames = [{"path": frame.filename, "line": frame.lineno, "name": frame.name} for frame in reversed(trace.stack)]
    text = str(error)
    if isinstance(error, SyntaxError) and error.filename and code.is_local(error.filename):
        frames.insert(0, {"path": error.filename, "line": error.lineno or 1, "name": "<module>"})
        text = error.msg
    return {
        "code": "BODY_FAILED",
        "message": type(error).__name__ + (f": {text}" if text else ""),
        "frames": [frame for frame in frames if code.is_local(frame["path"])],
        "traceback": "".join(trace.format()).rstrip(),
    }


def has_children():
    try:
        os.waitpid(-1, os.WNOHANG)
    except ChildProcessError:
        return False
    return True


def has_working_threads(code):
    """The daemon threads that libraries keep do not count, unless they are in the project's code."""
    main = threading.main_thread()
    if any(not thread.daemon and thread is not main for thread in threading.enumerate()):
        return True
    stacks = [traceback.walk_stack(frame) for ident, frame in sys._current_frames().items() if ident != main.ident]
    return any(code.is_local(frame.f_code.co_filename) for stack in stacks for frame, _ in stack)


def answer(request, channel):
    code = UserCode(request, lambda message: channel.send(type="log", level="warn", message=message))
    process = os.getpid()
    try:
        with code:
            reply = {"type": "done", "result": call_body(request, code, channel)}
    except BaseException as error:
        reply = {"type": "failed", **failure_of(error, code)}
    # A fork that the step made must not answer for it.
    if os.getpid() != process:
        os._exit(0)
    channel.end_output(request["mark"])
    is_clean = channel.is_output_open() and not has_working_threads(code) and not has_children()
    # An exception may leave a library in any state. A result that was refused does not.
    channel.send(**reply, isReusable=is_clean and "traceback" not in reply)


def serve():
    channel = Channel()
    sys.path[:] = [folder for folder in sys.path if os.path.realpath(folder) != os.path.realpath(OWN_FOLDER)]
    if importlib.util.find_spec("pyarrow") is None:
        channel.send(type="no-pyarrow", hasPip=importlib.util.find_spec("pip") is not None)
        return
    # Before the project's folders are on the path, where a file of the user's could hide a module that these need.
    from . import context, result

    for request in channel.requests():
        answer(request, channel)
