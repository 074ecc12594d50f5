"""Files that become problems. `problems.read` is the door; `text` decodes for every reader."""
