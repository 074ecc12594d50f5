"""What petrishop keeps on disk.

`files` writes safely, `checkpoint` holds a run in mid-course, and `run_directory` a result, with the tables of
`exports`. Nothing is imported here, so that a checkpoint loads neither Matplotlib nor openpyxl.
"""
