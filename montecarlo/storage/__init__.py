"""Studies as NetCDF files: the format, its migrations, and safe writing."""
