#!/bin/sh -e
# Compile the program, and have it write start.nc and increment.nc. It needs gfortran and NetCDF's
# Fortran library: on Debian, the packages gfortran and libnetcdff-dev.
cd "$(dirname "$0")"
gfortran -O2 $(nf-config --fflags) dynamics.f90 records.f90 main.f90 $(nf-config --flibs) \
    -o shallow_water
echo "&job mode = 'starts' /" | cat settings.nml - >namelist
./shallow_water
rm namelist dynamics.mod records.mod
