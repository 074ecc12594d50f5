"""The colours that the report and the pictures share. None is red, which marks what is late."""

PALETTE = ("#2f6fb3", "#e08a2c", "#3c9a66", "#8e63b8", "#4bb3c4", "#b5893e", "#d678a8", "#7d8b99", "#9db84a", "#36486b")
_TINTS = ("#a9c8ea", "#f5cf9f", "#a8d8bb", "#cfb9e4", "#b3e2ea", "#e0cba3", "#f0c4db", "#c6ced6", "#d5e3a4", "#9aa8c7")
PART_COLOURS = (*PALETTE, *_TINTS)  # a short bar has no room for a name, so colour must tell more of them apart
