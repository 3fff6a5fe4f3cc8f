"""An error message and a failing exit status for when a user's compiled code ends the process.

Fortran's STOP calls C's exit(0), which Python never sees, and a crash is as silent. So a handler is
registered with the C library's `exit`, and the signals of a crash are led to `exit` as well.
"""

import atexit
import ctypes
import logging
import platform
import signal
import sys
from functools import cache

STATUS = 2  # as for any other bad input
CRASHES = signal.SIGSEGV, signal.SIGBUS, signal.SIGFPE, signal.SIGILL, signal.SIGABRT
PATIENCE = 10  # seconds, after which an alarm ends a process that is too damaged to report
STACK_BYTES = 2**20  # for the handler, since the crash may be an overflow of the usual stack

message = ""  # to be logged if the process ends at this moment; empty outside the user's code


def about(where: str, can_be_isolated: bool) -> str:
    """The message for this part of the user's code."""
    remedy = "Mend that, since every run needs this part to work."
    if can_be_isolated:
        remedy = (
            "Set `isolated = True` in its file. It then runs in a child process, and a perturbed "
            "run that ends so counts as one that blew up."
        )
    return (
        f"The model ended the process in {where}, by a STOP or a crash such as a segmentation "
        f"fault. {remedy}"
    )


@cache
def listen() -> object:
    """Install the handlers, once. The cache keeps alive what the C library points to."""
    if sys.platform != "darwin" and platform.libc_ver()[0] != "glibc":
        return None  # elsewhere a handler cannot be taken back before Python ends
    libc, is_over = ctypes.CDLL(None), False

    @ctypes.CFUNCTYPE(None, ctypes.c_void_p)
    def report(_: object) -> None:
        if not is_over:
            logging.getLogger("tlpipe").error(message or "Compiled code ended the process.")
        if message and not is_over:
            libc.exit(STATUS)  # goes on with the other handlers, which flush Fortran's output

    @atexit.register
    def take_back() -> None:
        nonlocal is_over
        is_over = True
        libc.__cxa_finalize(report)
        signal.alarm(0)

    # Unlike with atexit, handlers with a third argument can be taken back. The last runs first.
    libc.__cxa_atexit(report, None, report)
    libc.__cxa_atexit(libc.alarm, ctypes.c_void_p(PATIENCE), report)
    is_handled = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
    for number in CRASHES:
        if not is_handled(number):  # by a debugger, faulthandler or another language's runtime
            ctypes.pythonapi.PyOS_setsig(number, libc.exit)
    stack = ctypes.create_string_buffer(STACK_BYTES)
    if sys.platform == "linux":  # whose stack_t is the address, flags and size
        libc.sigaltstack((ctypes.c_size_t * 3)(ctypes.addressof(stack), 0, STACK_BYTES), None)
    return report, stack
