"""Branch and bound: the one search that the proof, the moves and the dives all use.

`search` takes a conflict, `branching` lists the ways to settle it, and `ranking` orders them. For a proof, `lookahead`
chooses the conflict that decides most, `charges` bounds the cost of the others, and each dead end's nogood rules out
the branches that it does not depend on. For a quick answer, `backjump` skips decisions that had no part in a failure.

State: `Tree`, with the strategy and the path from the root. Technique: depth-first branch and bound on precedences,
with strong branching, solution-guided search, limited discrepancy search and conflict-directed backjumping as options.
"""
