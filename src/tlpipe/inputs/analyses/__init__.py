"""Global analyses on pressure levels, in the layouts in which people get them."""
