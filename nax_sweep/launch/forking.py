"""On Linux, the command line forks its workers from one process, which imports for them all.

That process starts with the command, and imports TensorFlow only if the first work needs it.
"""

import multiprocessing
import os
import signal
import sys
import time

PRELOAD, PARENT = "nax_sweep.launch.preload", "NAX_SWEEP_PARENT"
_waiting: int | None = None  # the process, until it has been told
_started = False


def start() -> None:
    """Start the process. Call it only from a script that can be imported without running."""
    global _waiting, _started
    if sys.platform != "linux":
        return
    from multiprocessing import forkserver, resource_tracker

    import psutil

    os.environ[PARENT] = str(os.getpid())
    multiprocessing.set_forkserver_preload([PRELOAD])
    resource_tracker.ensure_running()
    others = set(psutil.Process().children())
    # It inherits the mask, so it misses no word from us, and leaves Ctrl-C to us.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, *_words()})
    try:
        forkserver.ensure_running()
    except OSError:
        return  # the temporary folder takes no socket; workers then start afresh
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    (server,) = set(psutil.Process().children()) - others
    _waiting, _started = server.pid, True


def is_started() -> bool:
    """Whether workers are forked."""
    return _started


def tell(networks: bool) -> None:
    """Let workers be forked from the process, which first imports TensorFlow for any `networks`."""
    global _waiting
    if _waiting is not None:
        os.kill(_waiting, _words()[networks])
        _waiting = None


def is_told() -> bool:
    """In that process: whether the command has work for it."""
    return bool(signal.sigpending() & set(_words()))


def listen() -> bool:
    """In that process: wait to be told, and return whether there are networks."""
    word = None
    if set(_words()) <= signal.pthread_sigmask(signal.SIG_BLOCK, []):  # else it is a replacement
        # sigtimedwait would return a made-up signal after Ctrl-Z and `fg`.
        while not is_told():
            if os.getppid() != int(os.environ[PARENT]):
                sys.exit()
            time.sleep(0.02)
        word = signal.sigwait(_words())
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _words())
    return word == _words()[True]


def _words() -> tuple[signal.Signals, signal.Signals]:
    return signal.SIGUSR1, signal.SIGUSR2
