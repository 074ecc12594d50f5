"""The broker hosts the one live net, and agents reach it only through messages.

- `protocol`: the messages and their encoding.
- `transport`: what carries them; `local` does so within the process, and `remote` over ZeroMQ.
- `router`, `client`, `sockets`, `keys`, `launcher`: the two ends of a connection, access, and processes.
- `host`: the net, and the best schedule that it has fired.
- `budget`: the cycles and seconds that a run may spend.
- `rounds`: one learning round, as `cycles` of a scheduling agent or as `episodes` of resource agents.
- `stepper`: what runs every episode on the net. `auction` awards shared tasks before one.
"""
