"""What Windows does differently, with stand-ins for it."""

import ctypes
import struct
import sys
import threading
import time
from types import SimpleNamespace

import pytest

from evbnet.experiments import solves
from evbnet.network import InputError, read_case
from evbnet.optimizer import extensive


def test_a_study_never_waits_for_a_solve_without_a_timeout(monkeypatch):
    """There, Ctrl-C is heard only between waits."""

    def recording(condition, timeout=None):
        if threading.current_thread() is threading.main_thread() and sys._getframe(2).f_code.co_name != "start":
            timeouts.append(timeout)
        return wait(condition, timeout)

    def solve(*_, **__):
        while len(timeouts) < 2 and None not in timeouts:
            time.sleep(0.001)
        return "solved"

    timeouts = []
    wait = threading.Condition.wait
    monkeypatch.setattr(threading.Condition, "wait", recording)
    assert solves._on_another_thread(solve) == "solved"
    assert None not in timeouts


def test_the_memory_that_a_refusal_states_is_the_machines(monkeypatch):
    def global_memory_status(status):
        """MEMORYSTATUSEX starts with dwLength, dwMemoryLoad and ullTotalPhys."""
        assert struct.unpack_from("<I", status) == (ctypes.sizeof(status),) == (64,)
        struct.pack_into("<IIQ", status, 0, 64, 50, 3 * 10**9)

    case = read_case("paper-47")
    windll = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=global_memory_status))
    monkeypatch.setattr(ctypes, "windll", windll, raising=False)
    monkeypatch.setattr(extensive, "sys", SimpleNamespace(platform="win32"))
    with pytest.raises(InputError, match="this machine's 3 GB of memory"):
        extensive.refuse_if_too_large(case, "")
