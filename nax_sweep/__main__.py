import os
import sys

if __name__ == "__main__":
    # Python puts the working folder first, where a user's calendar.py would hide the real one.
    if sys.path[0] == os.getcwd() and not os.path.isdir("nax_sweep"):
        sys.path.append(sys.path.pop(0))

    from nax_sweep.cli import script

    raise SystemExit(script())
