"""The search for shops with limited buffers: jobs are taken out of a plan, and put back where they fit."""
