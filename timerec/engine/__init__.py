"""The constraint engine. It imports nothing else of the package and knows no railway rule.

Each line imports only from the lines below it:

    auto, first_come, paper/, finish, warm_up    the three searches, and what comes before and after one
    proof/      lower bounds and proofs, from groups of trains
    improve/    better schedules from a given one
    tree/       branch and bound; beside it `run` and `budgets`, a solve's limits and how they are shared out
    domains/    times, paths and claims: their propagation, and the conflicts that are left
    model/      the one problem form
    machine/    compiling, and the memory that kernels work on

A kernel gets the problem `p`, which it only reads, and a state `s`. The state is declared in three parts, each in its
wing's `state.py`. A kernel's annotation of `s` says which of them it may touch.
"""
