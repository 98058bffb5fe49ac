"""Firing times against the data: overlapping combed traces share samples, so their lag can be measured."""

from seisblend.survey.timing_check import TimesCheck, check_times
from seisblend.survey.timing_recovery import RecoveredTimes, recover_times
from seisblend.survey.timing_schedule import check_schedule

__all__ = ["RecoveredTimes", "TimesCheck", "check_schedule", "check_times", "recover_times"]
