"""Our strategies. Each file or folder NAME here has a function NAME(problem, *, its options).

Beside that function, a module may have:
- `steps`, if the strategy adds UE after UE and stops at `min_se` itself (see `loads.Steps`);
- `SETS_POWERS_AND_ADMITS = True`, if its result already meets `min_se` and has any power rule but "sum_se".
"""

import pkgutil

STRATEGIES = tuple(module.name for module in pkgutil.iter_modules(__path__))
