"""The demo: four short comparisons that show what petrishop is for.

`acts` has the problems and the methods, `compiling` prepares their kernels, and `show` runs them and writes the report.
`week.xlsx` is the one in `examples/plant`, which a wheel does not hold.
"""
