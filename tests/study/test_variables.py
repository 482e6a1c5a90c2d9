import pytest

import sweep
from sweep.errors import StudyError
from sweep.study.load import load_study

BEST = {"best": {"maximize": "h", "over": "h"}}
# A study of the first release could use these names, so they give way to the user's.
GIVING_WAY = {"boundary_orbit", "boundary_criticality", "best_unreachable", "best_unreachable_h"}


@pytest.mark.parametrize(
    "analyses",
    [{"boundaries": {}, "basins": {"samples": 2, "box": {"x": [1, 900]}}}, {"solver": {"until": 1}}],
    ids=["long run", "horizon"],
)
def test_no_optimum_can_take_the_name_of_anything_in_the_result(analyses):
    study = {"model": "logistic_quota", "grid": {"h": [10, 30]}, "optimize": BEST, **analyses}
    result = sweep.run(study, workers=1)
    for name in {*result.variables, *result.dims} - {"best"}:
        renamed = study | {"optimize": BEST | {name: BEST["best"]}}
        if name in GIVING_WAY:
            assert sweep.run(renamed, workers=1)[name].item() == result["best"].item()
            continue
        with pytest.raises(StudyError, match="would name both"):
            load_study(renamed)
