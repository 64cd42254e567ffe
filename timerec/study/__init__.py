"""Many solves or days, compared: random delays on one timetable, and the replay of recorded days."""

import sys
from types import ModuleType

from timerec.study.random_delays import study


class _Callable(ModuleType):
    """`timerec.study` is a public function, and Python gives that name to this package as soon as it is imported."""

    __call__ = staticmethod(study)


sys.modules[__name__].__class__ = _Callable
