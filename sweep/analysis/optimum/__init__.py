"""`[optimize.NAME]`: the best controls for every value of the other axes.

`tasks` cuts the work up, and `starts` picks the grid's local maxima. `pruning` runs a nested `line_search`
from each, `budgets` sets how many steps the engine may spend on its `trials`, `status` says what limits the
result, and `initial_states` whether another start would do better. Every threshold is in `criteria`.
"""

from sweep.analysis.optimum.tasks import stages

__all__ = ["stages"]
