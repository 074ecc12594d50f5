"""The scheduling agent of Drakaki and Tzionas (2017): its `tables`, `actions`, `knowledge` base, and `agent`."""
