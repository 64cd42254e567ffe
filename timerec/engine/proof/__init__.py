"""Lower bounds, and the proof that a schedule is optimal or that there is none.

Leaving trains out never makes the others cost more, so the optimum of a group of trains bounds the whole. A
`Subproblem` solves one group exactly, and a `GroupProof` chooses ever larger groups until one holds all trains.

State: no part of its own. It sets the domains' `members` and `rest_bounds`. Technique: Russian doll search.
"""
