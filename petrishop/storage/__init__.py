"""What petrishop keeps on disk.

`files` writes safely, and `text` spells out what UTF-8 cannot hold. A `run_directory` has a `lock`, a `checkpoint`
of a run in mid-course, and a `manifest` of a result's files: the `run_files`, with the tables of `exports`.
Nothing is imported here, so that a checkpoint loads neither Matplotlib nor openpyxl.
"""
