"""The files that nodes and engineering seismographs write."""
