"""Runs functions in worker processes, which are killed if they pass a limit.

Native code cannot be interrupted, and a crash in it ends its process. So users' queries and
senders' files are handled in these processes, and not in the one that serves pages.
"""
