"""The questions beyond the worst state, a folder each. `nkstudy.analysis` says what one provides."""

from nkstudy.analyses.ac import AC_CHECK
from nkstudy.analyses.adequacy import ADEQUACY
from nkstudy.analyses.expansion import EXPANSION
from nkstudy.analyses.isolation import ISOLATION
from nkstudy.analyses.overloads import OVERLOADS
from nkstudy.analyses.protection import PROTECTION
from nkstudy.analyses.ranking import RANKING
from nkstudy.analyses.redispatch import REDISPATCH

ANALYSES = (
    # This limits the units of the scenario's network.
    REDISPATCH,
    # These change a row's network. A study has at most one of them.
    EXPANSION,
    PROTECTION,
    # These see the changed network. Each may use what those above it have found.
    RANKING,
    OVERLOADS,
    AC_CHECK,
    ISOLATION,
    ADEQUACY,
)
