#!/bin/sh -e
# linear.sh tangent TRAJECTORY PERTURBATION OUTPUT, or linear.sh adjoint TRAJECTORY GRADIENT OUTPUT.
here=$(dirname "$0")
cat "$here/settings.nml" - >namelist <<END
&job mode = '$1', trajectory = '$2', input = '$3', output = '$4' /
END
"$here/shallow_water"
