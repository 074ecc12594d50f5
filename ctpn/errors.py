"""What can go wrong with a net."""


class NetError(ValueError):
    """The net is wrong. The message names the place, transition or arc."""


class FiringError(NetError):
    """A binding was asked to fire where, or when, it cannot."""
