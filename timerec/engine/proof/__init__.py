"""Lower bounds, and the proof that a schedule is optimal or that there is none.

Leaving trains out never makes the others cost more, so the optimum of a group of trains bounds the whole. A
`Subproblem` searches one group, `Optima` keeps what is known of each, and a `GroupProof` chooses ever larger ones.
A queue that is too long for any group is bounded by `prices`.

State: no part of its own. It sets the domains' `members`, `rest_bounds` and `alone`. Techniques: Russian doll search,
independence detection (merging.py), destructive bounds for groups that are too hard, and Lagrangian relaxation.
"""
