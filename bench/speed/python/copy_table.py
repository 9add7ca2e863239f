"""connectorx with deltalake: copies the table `orders`. It is timed as a whole command, so it imports nothing else."""

import json
import resource
import sys

import connectorx
from deltalake import write_deltalake

task = json.loads(sys.argv[1])
write_deltalake(f"{task['lake']}/bronze/orders", connectorx.read_sql(task["input"], "select * from orders", return_type="arrow"))
usage = resource.getrusage(resource.RUSAGE_SELF)
peak = usage.ru_maxrss / (1024**2 if sys.platform == "darwin" else 1024)
print(json.dumps({"cpuMs": (usage.ru_utime + usage.ru_stime) * 1000, "peakMb": peak}))
