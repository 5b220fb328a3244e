"""The compiled loops that Python has called so far, as lines of takealign/util/loops.txt."""

import sys

from numba.core.dispatcher import Dispatcher

from takealign.util.signatures import line_of


def loops_in_use():
    """List the loops with their types. One that another loop calls is compiled along with that."""
    loops = {
        value
        for name, module in [*sys.modules.items()]
        if name.startswith("takealign.")
        for value in vars(module).values()
        if isinstance(value, Dispatcher)
    }
    inner = {
        loop.py_func.__globals__[name]
        for loop in loops
        for name in loop.py_func.__code__.co_names
        if isinstance(loop.py_func.__globals__.get(name), Dispatcher)
    }
    return {line_of(loop, types) for loop in loops - inner for types in loop.signatures}
