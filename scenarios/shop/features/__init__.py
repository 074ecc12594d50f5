"""A shop is a sum of features. Each module holds one: its data, columns, part of the net, and rules for `check`."""

from scenarios.shop.features.calendars import Calendars
from scenarios.shop.features.centres import Centres
from scenarios.shop.features.crews import Crews
from scenarios.shop.features.feature import Feature
from scenarios.shop.features.lots import Lots
from scenarios.shop.features.precedence import Precedence
from scenarios.shop.features.setups import Setups

# In the order in which they are read and laid out: a calendar must know the crews that work by it.
FEATURES: tuple[type[Feature], ...] = (Lots, Centres, Setups, Crews, Calendars, Precedence)
