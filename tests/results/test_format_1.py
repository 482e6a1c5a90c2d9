"""A file written by the first release. Never write it anew: every later release must read it as it is."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sweep

KEPT = Path(__file__).parents[1] / "data" / "format_1.nc"


def test_it_opens_and_is_summarised():
    with sweep.open(KEPT) as result:
        assert result.attrs["format_version"] == 1
        assert result.sweep.mask("limit_cycle").sel(E1=1, E2=0.6)
        assert float(result["total_yield"].sel(E1=7, E2=8)) == pytest.approx(252)
    assert all(part in sweep.info(KEPT) for part in ("18 cells", "1 attractor", "Optimum msy", "hopf"))


def test_repeating_it_keeps_every_name_type_flag_and_value():
    kept, fresh = xr.load_dataset(KEPT), sweep.run(KEPT)
    assert set(kept.attrs) <= set(fresh.attrs)
    for name, old in kept.variables.items():
        new = fresh[name]
        assert (new.dims, new.dtype) == (old.dims, old.dtype), name
        assert new.attrs.get("flag_meanings", "").startswith(old.attrs.get("flag_meanings", "")), name
        if "E1" in old.dims:
            np.testing.assert_allclose(new, old, rtol=1e-4, err_msg=name)
    np.testing.assert_allclose(fresh["msy"], kept["msy"], rtol=1e-4)
