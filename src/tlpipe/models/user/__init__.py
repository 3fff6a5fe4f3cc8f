"""A model or an operator from a user's file. `loading` is the way in.

file, imports, function            run the file, and call its functions
parameters, aspects                other values for its names; its forecast aspects
state, tree, leaf, array_kinds     between the user's state and the flat array; `fields` for xarray
selection, trials, precision       try the functions, and decide which the model runs
by_jax, by_torch, by_differences   the derivatives that the file leaves out
isolation, last_words              for compiled code that may end the process
space, model, operator             the result, as a `Space` and a `Model` or an `Operator`
"""
