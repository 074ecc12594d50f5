"""`petrishop view`: Mesa's SolaraViz page around the model, and the server for it."""
