"""A user's own net as a problem.

`data` is for users. `roles` finds its resources and their options, `equation` what the state equation proves, `check`
the reasons for refusing a firing sequence, and `scenario` joins them. `occupancy` tells from a result's firings which
part held which resource.
"""
