"""The sector sweep for any wiring and any charges.

The *front* is the edges between the tensors that have been taken in and the rest. The state holds
the amplitudes of those of its configurations whose charge both sides can reach. A *stage* takes in
a few tensors, which touch only a few edges: their configurations are the slots of a tile, and those
of the other edges are its lanes, as in the `kernel`.

`stages` finds the charges and cuts an order of the tensors into stages, `program` is what a stage
does to a tile, `passes` says where its amplitudes lie, and `run` runs them. `schedule` chooses
the order, and `backwards` goes back through the stages, for marginals and samples.
"""
