"""Waiting and ports, for tests that start programs."""

import socket
import time

_PATIENCE_S = 90  # only a failing test waits so long


def wait_for(condition, what="", timeout_s=_PATIENCE_S):
    deadline = time.monotonic() + timeout_s
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what or condition}"
        time.sleep(0.05)
    return found


def eventually(check, timeout_s=_PATIENCE_S):
    """Repeats assertions on a state that is still being written."""
    deadline = time.monotonic() + timeout_s
    while True:
        try:
            return check()
        except (AssertionError, ValueError, KeyError):
            if time.monotonic() > deadline:
                raise
        time.sleep(0.2)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]
