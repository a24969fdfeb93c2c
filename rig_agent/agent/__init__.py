"""The running agent. `running.start_agent` is the way in.

A station follows one rig, and its journal commits what it sees. A desk keeps one campaign's advice fresh.
"""
