"""Children that are forked from a Python which has loaded the package, and not started afresh.

A child takes two seconds to start, and most tests of users' code are not about that.
"""

import multiprocessing
import os
import sys

from pcsrrr_sim.study.plugins.processes import serve


def _serve(requests, answers, run, scratch, environment):
    os.environ.clear()
    os.environ.update(environment)
    sys.stdout = sys.stderr
    serve(_opened(requests, "rb"), _opened(answers, "wb"), run, scratch)


def _opened(connection, mode):
    with connection:
        return os.fdopen(os.dup(connection.fileno()), mode)


class Forked:
    """Stands for the ``Popen`` of a child."""

    def __init__(self, scratch):
        context = multiprocessing.get_context("forkserver")
        (requests, asking), (hearing, answers) = context.Pipe(False), context.Pipe(False)
        arguments = (requests, answers, os.getpid(), scratch, dict(os.environ))
        self._process = context.Process(target=_serve, args=arguments)
        self._process.start()
        requests.close()
        answers.close()
        self.stdin, self.stdout = _opened(asking, "wb"), _opened(hearing, "rb")
        self.pid, self.kill, self.wait = self._process.pid, self._process.kill, self._process.join

    def poll(self):
        return self._process.exitcode
