"""The free-fermion engine: polynomial time wherever a+ a- + b+ b- = c+ c- at every vertex.

The paths then do not interact, and Z is a minor of the one-particle transfer matrix (Lindström,
Gessel and Viennot). `condition` tests the weights, `transfer` builds that matrix, and `boundary`
says which minors to take. `fermion_sum` puts them together, and bounds the effect of weights that
are known only as balls. `shuffling` draws samples.
"""
