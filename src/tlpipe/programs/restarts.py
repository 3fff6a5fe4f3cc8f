"""Running one piece of the window, from a start that is made of a run's record."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import netCDF4
import numpy as np

from tlpipe.errors import InputError
from tlpipe.inputs.runs import Field, Run
from tlpipe.inputs.times import decoded, positions
from tlpipe.numerics.arrays import Array
from tlpipe.programs.commands import Command
from tlpipe.programs.given_files import CHECKSUM, drop_attributes, file_of
from tlpipe.programs.reading import read_run
from tlpipe.programs.runs import check_finite
from tlpipe.programs.starts import Starts
from tlpipe.programs.timing import is_timed

State = Mapping[str, Array]  # by variable, on the grids of the start's file
Reader = Callable[[str, float, Field], Array]  # as `Run.read`, by the control's times


class Pieces:
    """The window of the control run, cut into `count` equal pieces, whose runs go into `folder`.

    `command` runs one piece. `began` is the time of the start on the control's clock.
    """

    def __init__(
        self, command: Command, starts: Starts, control: Run, began: float, count: int, folder: Path
    ) -> None:
        self._command, self._starts, self._control = command, starts, control
        self._folder = folder
        # The variables that a piece takes over from the one before.
        self.grids = {n: starts.start.stored(n) for n in starts.listed if n in control.fields}
        if len(starts.start.times) > 1:
            raise InputError(
                f"{starts.start.source} has {len(starts.start.times)} times, and a piece starts "
                "from one record. Store the earlier level as variables of its own, or remove "
                "`restart_every`."
            )
        if not self.grids:
            raise InputError(
                f"{control.source} has none of {', '.join(starts.listed)}, so no piece can start "
                "from it. Have the program write its whole state, or remove `restart_every`."
            )
        ends = np.linspace(began, control.times[-1], count + 1)
        if not (stored := control.has(self.grids, ends[1:])).all():
            raise InputError(
                f"A piece ends at {control.clock.text(ends[1:][~stored][0])}, for which "
                f"{control.source} has no record. Make `restart_every` a multiple of the interval "
                "between records, and check that the run ends after `length`. If its first record "
                "is not the start, check `first_lead_time` too."
            )
        places = positions(control.times, ends[1:], control.tolerance)
        self.ends = np.append(began, control.times[places])

    def times_of(self, k: int) -> Array:
        """The control's times within piece k, without that of its start."""
        times = self._control.times
        return times[(times > self.ends[k] + self._control.tolerance) & (times <= self.ends[k + 1])]

    def run(self, k: int, label: str, size: float, state: State) -> Reader:
        """Run piece k from this state, and return a function that reads it by the control's times.

        Listed variables that `state` lacks are the start plus `size` times the perturbation.
        """
        starts, control, output = self._starts, self._control, self._folder / f"{label}.nc"
        check = partial(check_finite, starts.variables, starts.reading)
        self._command.run({"start": partial(self._write_start, k, size, state)}, check, output)
        run = read_run(output, starts.reading)
        # A program may count each run's time from zero, so the ends are what is matched.
        shift, within = run.times[-1] - self.ends[k + 1], max(control.tolerance, run.tolerance)
        is_whole = run.has(self.grids, self.times_of(k) + shift, within).all()
        if not is_whole or run.times[0] - shift < self.ends[k] - within:
            wanted = " to ".join(map(control.clock.text, self.ends[k : k + 2]))
            raise InputError(
                f"{output} has {len(run.times)} times, {run.span()}, and should have the control's "
                f"from {wanted}. Have the command run for {{length}}, and store as often as usual."
            )

        def read(name: str, time: float, like: Field) -> Array:
            values = run.read(name, time + shift, like).astype(float)
            run.close()
            return values

        return read

    def _write_start(self, k: int, size: float, state: State, path: Path) -> None:
        """In the start's layout. What is not listed has the control's values of that time."""
        start, control = self._starts.start, self._control
        with self._starts.altered_start(size, path) as write:
            for name in (name for name in control.fields if k and start.holds(name)):
                (record,) = start.records(name)
                like = start.stored(name, record)
                if name in state:
                    write(name, record, state[name])
                elif control.has([name], self.ends[k : k + 1])[0]:
                    write(name, record, control.read(name, self.ends[k], like))
        control.close()
        if k and is_timed(start):
            self._set_clock(k, path)

    def _set_clock(self, k: int, path: Path) -> None:
        """Copy the record's own times if the start has them in the same form, or else count on."""
        ours, control = self._starts.start.pieces[0].contents, self._control
        records = control.records(min(self.grids))
        piece, index = next(r for r in records if abs(r.time - self.ends[k]) <= control.tolerance)
        assert ours.times
        with netCDF4.Dataset(path, "r+") as file, netCDF4.Dataset(file_of(control)) as run:
            for each in file, run:
                each.set_auto_maskandscale(False)
                each.set_auto_chartostring(False)
            copied = set()
            for name in file.variables.keys() & run.variables.keys() - control.fields.keys():
                new, old = run[name], file[name]
                is_alike = getattr(new, "units", "") == getattr(old, "units", "")
                is_by_time = new.dimensions[:1] == (piece.contents.dim,)
                if is_alike and is_by_time and np.size(new[index]) == old.size:
                    old[:] = np.reshape(new[index], old.shape)
                    drop_attributes(old, CHECKSUM)
                    copied.add(name)
            if copied.isdisjoint(ours.times.names):
                name = ours.times.names[0]
                self._count_on(file[ours.source.paths.get(name, name)], self.ends[k] - self.ends[0])

    def _count_on(self, time: netCDF4.Variable, elapsed: float) -> None:
        stated, start = str(getattr(time, "units", "")), self._starts.start
        is_number = np.dtype(time.dtype).kind in "iuf" and " as %Y" not in stated
        if is_number and start.clock.units == self._control.clock.units:
            (zero, one), *_ = decoded(np.arange(2.0), stated.partition(" since ")[0], "")
            # A difference of dates has their rounding, which a whole number must not keep.
            later = time[...] + float(f"{elapsed / (one - zero):.8g}")
            if time.dtype.kind == "f" or (later % 1 == 0).all():
                time[...] = later
                return drop_attributes(time, CHECKSUM)
        raise InputError(
            f"A piece's time cannot be put into {time.name} of {start.source}. Give the start its "
            "time with the name and the units that the output has."
        )
