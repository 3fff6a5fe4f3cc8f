#!/bin/sh -e
# nonlinear.sh START STEPS OUTPUT. tlpipe runs it in an empty folder, so it may write there.
here=$(dirname "$0")
cat "$here/settings.nml" - >namelist <<END
&job mode = 'nonlinear', input = '$1', steps = $2, output = '$3' /
END
"$here/shallow_water"
