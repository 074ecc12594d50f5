"""The broker hosts the one live net, and agents reach it only through messages.

- `protocol`: the messages and their encoding.
- `transport`: what carries them; `local` does so within the process.
- `host`: the net, and the best schedule that it has fired.
- `rounds`, `cycles`: the order of messages in one learning round.
"""
