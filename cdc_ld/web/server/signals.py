"""Makes sure that a server process hears a signal to stop."""

import os
import signal
import sys
import threading


def wake_main_thread_on_stop() -> None:
    """Python runs handlers in the main thread, where Granian sleeps without a time limit.

    The kernel may give a signal to any thread, and does when two come together, as on Ctrl-C.
    The main thread would then sleep on. Call this from the main thread.
    """
    if sys.platform != "win32":
        heard, told = os.pipe()
        os.set_blocking(told, False)
        signal.set_wakeup_fd(told)
        # Sending the stop itself again would run Granian's handler inside its own lock.
        signal.signal(signal.SIGURG, lambda *_: None)
        main = threading.get_ident()

        def relay() -> None:
            while number := os.read(heard, 1):
                if number[0] in (signal.SIGINT, signal.SIGTERM):
                    signal.pthread_kill(main, signal.SIGURG)

        threading.Thread(target=relay, daemon=True).start()
