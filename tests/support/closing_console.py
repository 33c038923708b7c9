"""On Windows, runs a cybci command line and closes its console once a file named `close` is there.

It does what Windows does then: it runs the process's handlers on a new thread, and ends the process when they return,
or after 5 s. The exit status is then 99.
"""

import ctypes
import threading
import time
from pathlib import Path

from cybci.cli import main

CTRL_CLOSE_EVENT = 2


def close_when_asked():
    while not Path("close").exists():
        time.sleep(0.05)
    system = ctypes.windll.kernelbase
    thread = ctypes.windll.kernel32.CreateThread(
        None, 0, system.CtrlRoutine, ctypes.c_void_p(CTRL_CLOSE_EVENT), 0, None
    )
    system.WaitForSingleObject(thread, 5000)
    system.TerminateProcess(ctypes.c_void_p(-1), 99)


if __name__ == "__main__":
    threading.Thread(target=close_when_asked, daemon=True).start()
    main()
