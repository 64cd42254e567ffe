"""The desk: the dispatcher's page, served on this machine, where pointing at the diagram reschedules.

A browser tab holds its own events, and sends them all with each `Question`. Its `Seat` has a `Desk` work out the parts
of the page: `WhatIf` on a scenario, `LiveDesk` on a database. The tab fetches the parts that have changed.
"""
