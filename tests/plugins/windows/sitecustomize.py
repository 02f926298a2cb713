"""Show the package, in every process, some of what it would meet on Windows.

The calls that Windows lacks are gone, and a file cannot be moved or deleted while it is open.
Libraries still see the real system, as they could not start otherwise.
"""

import builtins
import os
import signal
import sys
import types
from contextlib import suppress

LACKING_CALLS = (
    *("sched_", "fork", "getuid", "geteuid", "getgid", "getpg", "killpg", "setsid", "uname"),
    *("statvfs", "sysconf", "nice", "chown", "fch", "O_NO", "O_DIRECTORY", "wait3", "wait4"),
    *("pthread_", "sigw", "sigp", "sigt", "alarm", "SIG_BLOCK", "SIG_UNBLOCK", "SIGUSR"),
    *("SIGKILL", "SIGHUP", "SIGPIPE", "SIGALRM", "SIGSTOP", "SIGCHLD"),
)
LACKING_MODULES = {"fcntl", "resource", "pwd", "grp", "termios"}


class AsOnWindows(types.ModuleType):
    def __init__(self, module, **changed):
        super().__init__(module.__name__)
        vars(self).update(changed, _module=module)

    def __getattr__(self, name):
        if name.startswith(LACKING_CALLS):
            raise AttributeError(f"Windows has no {self.__name__}.{name}")
        return getattr(self._module, name)


SEEN = {
    "os": AsOnWindows(os, name="nt"),
    "sys": AsOnWindows(sys, platform="win32"),
    "signal": AsOnWindows(signal),
}
real_import = builtins.__import__


def limited_import(name, globals=None, locals=None, fromlist=(), level=0):
    if str((globals or {}).get("__name__")).startswith("nax_sweep"):
        if name in LACKING_MODULES:
            raise ModuleNotFoundError(name)
        if name in SEEN:
            return SEEN[name]
    return real_import(name, globals, locals, fromlist, level)


def open_files():
    with suppress(OSError):
        for number in os.listdir("/proc/self/fd"):
            with suppress(OSError):
                yield os.readlink(f"/proc/self/fd/{number}")


def refuse(event, arguments):
    if event == "open" and str(arguments[0]) == "/proc/cpuinfo":
        raise FileNotFoundError(arguments[0])
    if event in ("os.rename", "os.remove", "shutil.rmtree"):
        for moved in arguments[: 2 if event == "os.rename" else 1]:
            path = os.path.realpath(os.fsdecode(moved))
            held = [name for name in open_files() if f"{name}/".startswith(f"{path}/")]
            # Lock files and shared memory have their libraries' own code for Windows.
            if held and not path.startswith("/dev/shm") and not path.endswith(".lock"):
                with open(os.environ["REFUSED"], "a") as log:
                    log.write(f"{event} {path}, with {held} open\n")
                raise PermissionError(f"{path} is being used by another process")


builtins.__import__ = limited_import
sys.addaudithook(refuse)
