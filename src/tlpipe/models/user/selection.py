"""Which functions are run: the file's own, once tried, and those that a library can derive."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from tlpipe.errors import InputError
from tlpipe.models.user import precision, trials
from tlpipe.models.user.array_kinds import epsilon, is_tensor
from tlpipe.models.user.by_differences import LEAST_SPREAD, typical_spreads
from tlpipe.models.user.file import Recipe, UserFile
from tlpipe.models.user.function import FlatFunction, failure
from tlpipe.models.user.isolation import Isolated
from tlpipe.models.user.state import Form
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.noise import EPSILON

DERIVATIVES = "tangent", "adjoint"
NOT_GIVEN = dict.fromkeys(DERIVATIVES, "the file gives none")
MODES = {"adjoint": ["reverse"], "tangent": ["forward", "reverse twice"]}  # in order of preference
SAMPLES = 3  # initial states on which functions are tried


class Selection:
    """`functions` has what can be run, by name, and `lacks` says why a derivative cannot."""

    def __init__(self, file: UserFile, runner: UserFile | Isolated) -> None:
        self._file, self._runner = file, runner
        self.functions: dict[str, FlatFunction] = {}
        self.lacks = dict(NOT_GIVEN)
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.second_calls: dict[str, Callable[[Array, Array], Array]] = {}  # see `Operator`
        if file.functions[file.kind].takes_time and not file.layout.has_clock:
            file.set_clock(True)
            file.set_clock(self._depends_on_time())
        layout, self.scale = file.layout, file.read_scale()
        rngs = map(np.random.default_rng, range(SAMPLES))
        self.states = np.array([file.initial_state(rng) for rng in rngs])
        self.spreads = typical_spreads(layout, self.states, self.scale)
        x = np.random.default_rng(0).standard_normal(self.states.shape) * layout.is_free
        self._x = self._y = x if self.scale is None else x * self.scale
        if not (is_model := file.results is layout):
            y = np.random.default_rng(0).standard_normal((SAMPLES, file.results.size))
            self._y = y * file.results.is_free

        # First as it stands, since tracing would freeze its memory and its random numbers.
        own = self.functions[file.kind] = self._own[1]
        needed = {"tangent"} if is_model else set(DERIVATIVES)
        if needed - set(file.functions):
            self._derive(is_model)
        if file.is_linear:
            self.functions["tangent"] = replace(own, call=lambda _, x: own.call(x))
        for name in DERIVATIVES:
            if name in file.functions:
                self.functions[name] = self._written_derivative(name)
        if "inner" in file.functions:
            self.functions["inner"] = self._inner()
        self.lacks = {name: why for name, why in self.lacks.items() if name not in self.functions}

    @cached_property
    def precision(self) -> float:
        """The file's, or else as measured, which takes up to 200 calls."""
        if self._file.precision:
            return max(self._file.precision, EPSILON)
        return self._measured(self.functions[self._file.kind])

    # The file's own functions.

    @cached_property
    def _own(self) -> tuple[Form, FlatFunction]:
        """The step or tendency as it stands, and the arrays that it takes."""
        file = self._file
        form, f, results = self._working(file.kind, [self.states])
        if names := self._runner.networks_in_training(Recipe(file.kind, form), self.states[0]):
            self.warnings.append(
                f"The network {' and '.join(names)} is in training mode, in which dropout and "
                "batch normalization act otherwise than in a forecast. Call its eval() in "
                f"{file.path.name}."
            )
        self._require_sound(f, f, [self.states], results)
        return form, f

    def _written_derivative(self, name: str) -> FlatFunction:
        own, kind = self._own[1], self._file.kind
        arrays = [self.states, self._y if name == "adjoint" else self._x]
        # Until it is known not to need one, it gets a trajectory that is fresh.
        with_own = partial(trials.after_own_function, own)
        _, f, results = self._working(name, arrays, with_own)
        X, x, noise = self.states[0], arrays[1][0], self._stated_noise(results)
        with np.errstate(all="ignore"):
            is_saved = trials.uses_saved_trajectory(own, f, X, x, self._elsewhere(), noise)
        if is_saved:
            self.second_calls[name] = partial(trials.second_call, own, f)
            f = with_own(f)
            self.notes.append(
                f"The {name} linearizes about the state of the last {kind}, so {kind}(X) is called "
                "first each time."
            )
        self._require_sound(f, own, arrays, results)
        return f

    def _inner(self) -> FlatFunction:
        _, f, results = self._working("inner", [self._x, self._x])
        self._require_sound(f, self.functions[self._file.kind], [self._x, self._x], results)
        if not (results > 0).all():
            raise InputError(f"{f.source.where} is not positive for inner(x, x). Make it so.")
        return f

    def _working(
        self,
        name: str,
        arrays: list[Array],
        prepared: Callable[[FlatFunction], FlatFunction] = lambda f: f,
    ) -> tuple[Form, FlatFunction, Array]:
        """The first form of arrays with which a function works, the function, and its results."""
        errors = []
        for form in self._file.forms():
            f = self._runner.flat(Recipe(name, form))
            try:
                results = trials.finite_results(prepared(f), *arrays)
            except InputError as error:
                errors.append(error)
                continue
            note = (
                f"The {name} fails on arrays like those of {self._file.draw}, so it gets NumPy's."
            )
            if form is Form.NUMPY and note not in self.notes:
                self.notes.append(note)
            return form, f, results
        raise errors[0]

    def _require_sound(
        self, f: FlatFunction, own: FlatFunction, arrays: list[Array], results: Array
    ) -> None:
        noise = self._stated_noise(results if f.is_scalar else results * f.result.is_free)
        try:
            with np.errstate(all="ignore"):
                trials.require_repeatable(f, arrays, results, self._elsewhere(), noise)
                if f.batched:
                    measure = partial(self._measured, own.one_by_one)
                    trials.require_separate_members(f, arrays, results, noise, measure)
        except InputError as error:
            raise type(error)(" ".join([*self.warnings, str(error)])) from error.__cause__

    def _depends_on_time(self) -> bool:
        """An optional time may only fill a solver's signature, and then needs no clock."""
        X = self._file.initial_state(np.random.default_rng(0))[None]
        _, f, now = self._working(self._file.kind, [X])
        clock = np.arange(X.size) == X.size - 1
        return any((f(X + steps * clock) != now).any() for steps in 3 ** np.arange(13))

    def _elsewhere(self) -> Array:
        """A state other than the first, at another time, even if all initial states are alike."""
        layout, first, X = self._file.layout, self.states[0], self.states[1].copy()
        if (first == X).all():
            X += np.where(X < 0, -1, 1) * LEAST_SPREAD * self.spreads * layout.is_free
        X[-1] += layout.has_clock
        return X

    def _stated_noise(self, results: Array) -> float:
        layouts = self._file.layout, self._file.results
        return max(self._file.precision or 0, *(precision.of_types(v, results) for v in layouts))

    def _measured(self, f: Callable[[Array], Array]) -> float:
        spreads = self.spreads * self._file.layout.is_free
        return precision.measured(f, self._file.results, self.states, spreads)

    # Those that a library derives.

    def _derive(self, is_model: bool) -> None:
        has_tensors = any(is_tensor(leaf.example) for leaf in self._file.layout.variables)
        if has_tensors and self._own[0] is not Form.NUMPY:
            self._derive_by_autograd()
        elif self._file.may_derive_by_jax():
            # An operator is called too seldom to repay compiling it.
            if not is_model or self._compile():
                self._derive_by("JAX", self._own[0])
            if not self._file.uses_jax():  # then its complaints would only puzzle
                self.lacks = dict(NOT_GIVEN)

    def _derive_by_autograd(self) -> None:
        self._derive_by("autograd", self._own[0])
        tangent = self.functions.get("tangent")
        if tangent and "adjoint" in self.functions and not self._matches_adjoint(tangent):
            self.notes.append(
                "Autograd's forward and reverse modes disagree. Reverse mode does not see what "
                "runs under no_grad, and a custom Function has a rule of its own for each."
            )
        if max(epsilon(leaf.example) for leaf in self._file.layout.variables) > EPSILON:
            self.notes.append(
                "To test in double precision, call double() on the network and return float64 "
                f"tensors from {self._file.draw}."
            )

    def _compile(self) -> bool:
        """Run the function as JAX has traced it, if it can, and if that is the same function."""
        kind, (form, own) = self._file.kind, self._own
        try:
            traced = self._derived(Recipe(kind, form, "JAX", "itself"))
            X = self.states[:1]
            given = own(X)
            difference = trials.relative_difference(own, given, traced(X))
            allowed = max(trials.MIXED, trials.ROUND_OFF * self._stated_noise(given))
            if difference > allowed and difference > trials.ROUND_OFF * self._measured(own):
                raise InputError(f"when traced, its results differ by {difference:.0e}")
        except InputError as error:
            self.lacks = dict.fromkeys(DERIVATIVES, self._why_not("JAX", error))
            return False
        self.functions[kind] = traced
        return True

    def _derive_by(self, library: str, form: Form) -> None:
        for name, modes in MODES.items():
            for mode in modes:
                recipe = Recipe(self._file.kind, form, library, mode)
                try:
                    self.functions[name] = self._derived(recipe)
                    break
                except InputError as error:
                    if mode == modes[0]:
                        self.lacks[name] = self._why_not(library, error)

    def _derived(self, recipe: Recipe) -> FlatFunction:
        """Raises an InputError if the library cannot derive it."""
        f = self._runner.flat(recipe)
        vector = self._y if recipe.mode == "reverse" else self._x
        arrays = [self.states[:1]] if recipe.mode == "itself" else [self.states[:1], vector[:1]]
        # JAX has refused by now if it must, and a call would cost a compilation.
        if (recipe.library != "JAX" or f.layout.land) and not np.isfinite(f(*arrays)).all():
            cause = ", perhaps from the land" if f.layout.land else ""
            raise InputError(f"it gives NaN or infinity{cause}")
        # A backward rule that leaves the library has no derivative, and drops out in silence.
        if recipe.mode == "reverse twice" and not self._matches_adjoint(f):
            raise InputError("a backward rule has no derivative")
        return f

    def _matches_adjoint(self, tangent: FlatFunction) -> bool:
        adjoint, noise = self.functions.get("adjoint"), self._stated_noise(self.states)
        return adjoint is not None and trials.are_transposes(
            tangent, adjoint, self.states, self.spreads, noise
        )

    def _why_not(self, library: str, error: InputError) -> str:
        file, cause = self._file.functions[self._file.kind].file, error.__cause__
        why = failure(cause, file) if cause else str(error).removesuffix(". Mend it.")
        return f"{library} cannot derive it ({why})"
