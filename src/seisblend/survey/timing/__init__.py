"""Firing times against the data: overlapping combed traces share samples, so their lag can be measured."""

from seisblend.survey.timing.check import TimesCheck, check_times
from seisblend.survey.timing.recovery import RecoveredTimes, recover_times
from seisblend.survey.timing.schedule import check_schedule

__all__ = ["RecoveredTimes", "TimesCheck", "check_schedule", "check_times", "recover_times"]
