"""The sector sweep at compiled speed.

`schedule` turns a sweep's geometry into `instructions` over a `tile`, `tables` lays out the
weights, `interpreter` runs the instructions in a `Ring`, and `run` drives it over the `pages`.
`tape` has the programs of the way back.
`front_interpreter` runs the programs of `fronts` in the same rings, and `walker` draws samples.
`machine_code` compiles them, and keeps the code once it has passed its `self_test`.
Only the interpreters, the walker, `compiling`, `lanes` and `long_lanes` import numba.
"""
