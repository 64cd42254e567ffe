"""Orders in words, each as one sentence for the telephone."""

from timerec.advice.orders import Order
from timerec.clock import Clock


def command(order: Order, now: int, clock: Clock) -> str:
    """What to do, without the reason."""
    return order.command(now)


def sentence(order: Order, now: int, clock: Clock) -> str:
    """What is read out to the station."""
    return order.sentence(now)


def in_full(order: Order, now: int, clock: Clock) -> str:
    """With the first cause, which is for the dispatcher and is not read out."""
    return order.in_full(now)
