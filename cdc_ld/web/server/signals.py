"""Makes sure that a server process handles a signal to stop, whichever thread receives it."""

import os
import signal
import sys
import threading


def wake_main_thread_on_stop() -> None:
    """Wake the main thread whenever SIGINT or SIGTERM arrives. Call this from the main thread.

    Python runs signal handlers in the main thread, where Granian sleeps without a time limit. The
    kernel may give a signal to any thread, and does when two come together, as on Ctrl-C. The main
    thread would then go on sleeping.
    """
    if sys.platform != "win32":
        read_end, write_end = os.pipe()
        os.set_blocking(write_end, False)
        signal.set_wakeup_fd(write_end)
        # SIGURG only wakes it. A second SIGTERM would run Granian's handler inside its own lock.
        signal.signal(signal.SIGURG, lambda *_: None)
        main = threading.get_ident()

        def relay() -> None:
            while number := os.read(read_end, 1):
                if number[0] in (signal.SIGINT, signal.SIGTERM):
                    signal.pthread_kill(main, signal.SIGURG)

        threading.Thread(target=relay, daemon=True).start()
