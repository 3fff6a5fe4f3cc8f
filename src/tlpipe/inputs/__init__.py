"""Third-party data: retrieved, checked and converted to NetCDF."""
