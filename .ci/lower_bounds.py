"""`pins` prints the lowest version of each dependency. With no argument, use those that the demo does not."""

import datetime
import sys
import tomllib
from pathlib import Path


def pins():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    extras = [
        line for name, lines in project["optional-dependencies"].items() if name != "dev" for line in lines
    ]
    for line in project["dependencies"] + extras:
        print(line.replace(">=", "=="))


def use_the_extras():
    import distributed
    import numpy as np
    import obspy
    import openpyxl
    import pylops

    import seisblend
    from seisblend.formats.maps import WGS84, Degrees, converted, named_projection

    record = np.random.default_rng(0).integers(-999, 999, 3000).astype(np.int32)
    start = datetime.datetime(2024, 3, 1)
    obspy.Trace(record, {"delta": 0.004, "starttime": start}).write("node.mseed", "MSEED")
    book = openpyxl.Workbook()
    for row in [
        ("shot", "time"),
        *((k, start + datetime.timedelta(seconds=0.3 * k + 0.1001 * (k * k % 3))) for k in range(30)),
    ]:
        book.active.append(row)
    book.save("times.xlsx")
    survey = seisblend.open_survey("node.mseed", times="times.xlsx", record_length=0.5, check_times=False)
    assert np.isin(record[100:200], survey[0].record).all()
    assert abs(np.diff(np.sort(survey.shots.time))[0] - 0.4001) < 1e-5

    place = converted(np.array([3 + 0j]), Degrees(WGS84), named_projection("EPSG:32631", "a header"))
    assert abs(place[0] - 500_000) < 0.01

    loopback = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", **loopback
    ) as cluster:
        survey.deblend("shots.sgy", scheduler=cluster.scheduler_address, threads=1)

    blending = seisblend.Blending([0.0, 0.1], 50, 0.004)
    assert pylops.utils.dottest(blending.to_pylops(), rtol=1e-3)


if __name__ == "__main__":
    pins() if sys.argv[1:] == ["pins"] else use_the_extras()
