"""How large a coloured net may be. Each limit is checked before the work that it bounds."""

MAX_DEPTH = 100  # of terms, of sorts, and of references to references
MAX_FIELDS = 100  # of a product, with those of the products inside it
MAX_VARIABLES = 100  # of a transition
MAX_CONSTANTS = 10_000  # of an enumeration
MAX_COLOURS = 1_000_000  # of a colour set, or listed by a multiset
MAX_BINDINGS = 2_000_000  # that unfolding may have to try, over all transitions
MAX_LISTED = 20_000_000  # colours on the arcs of all those bindings
