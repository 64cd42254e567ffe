"""The one problem form, to which scenarios and DISPLIB problems are both compiled.

A train is a row of events, which are times to be chosen. Arcs keep events apart, claims hold a resource between two
events, switches and edges are choices, and terms price the events. A compiler writes a `Plan` for each train, and the
`Builder` joins the plans into a `Problem`.

State: none; a search never changes a problem. Technique: a job shop with blocking and no-wait constraints, as in the
alternative graph of Mascis and Pacciarelli, but with claims in place of its list of all pairs of trains.
"""
