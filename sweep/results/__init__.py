"""The labelled dataset, its NetCDF file, and what can be read from them."""
