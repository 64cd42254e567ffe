"""The live database. All SQL is here."""

from timerec.live.store.store import Store

__all__ = ["Store"]
