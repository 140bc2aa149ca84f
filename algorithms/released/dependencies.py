from .running.packages import PACKAGES, require
