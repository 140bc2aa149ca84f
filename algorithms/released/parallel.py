from .running.threads import AUTOMATIC, Execution
