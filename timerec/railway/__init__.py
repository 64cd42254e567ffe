"""The railway model: network, trains, rules, objectives and the independent verifier."""
