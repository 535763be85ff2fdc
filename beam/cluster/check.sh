#!/bin/bash
# Runs nmlrbeam on a local Flink cluster with two slots, or on Spark with two threads,
# and compares its fits with nmlr's.
#
#   beam/cluster/check.sh flink|spark bin/nmlr bin/nmlrbeam
#
# It needs Linux, Java 17, Maven, and Python with numpy. The servers listen on every
# interface, so they run in a network namespace that has only loopback.
set -euo pipefail

if [ "${1-}" != --inside ]; then
	[[ $# = 3 && $1 =~ ^(flink|spark)$ ]] || { echo "usage: $0 flink|spark NMLR NMLRBEAM" >&2; exit 2; }
	work=$(mktemp -d)
	echo "The data and the logs are in $work"
	mvn -B -q -P "$1" -f "$(dirname "$0")/pom.xml" dependency:build-classpath -Dmdep.outputFile="$work/classpath"
	# Whatever was started in the process namespace ends with the script.
	exec unshare --map-root-user --net --pid --kill-child --mount-proc "$0" --inside "$1" "$(realpath "$2")" "$(realpath "$3")" "$work"
fi
runner=$2 nmlr=$3 nmlrbeam=$4
cd "$5"
ip link set lo up

mkdir conf tmp
cat >conf/config.yaml <<EOF
jobmanager.rpc.address: localhost
rest.address: localhost
taskmanager.host: localhost
taskmanager.numberOfTaskSlots: 2
taskmanager.cpu.cores: 1
taskmanager.memory.task.heap.size: 512m
taskmanager.memory.task.off-heap.size: 256m
taskmanager.memory.framework.heap.size: 128m
taskmanager.memory.framework.off-heap.size: 128m
taskmanager.memory.jvm-metaspace.size: 256m
taskmanager.memory.jvm-overhead.min: 192m
taskmanager.memory.jvm-overhead.max: 192m
taskmanager.memory.managed.size: 128m
taskmanager.memory.network.min: 128m
taskmanager.memory.network.max: 128m
heartbeat.interval: 1s
restart-strategy.type: fixed-delay
restart-strategy.fixed-delay.attempts: 5
restart-strategy.fixed-delay.delay: 3s
EOF

start() { # LOG CLASS ARGUMENTS…
	local opens=(--add-opens=java.base/{java.lang,java.lang.invoke,java.net,java.util,java.nio,java.util.concurrent,java.util.concurrent.atomic,sun.nio.ch}=ALL-UNNAMED)
	java -Xmx1g -XX:+UseSerialGC -XX:-UsePerfData -XX:TieredStopAtLevel=1 "${opens[@]}" -Djava.io.tmpdir="$PWD/tmp" -cp "$(<classpath)" "${@:2}" >>"$1.log" 2>&1 &
	disown
}
# There is one, since two would ask the command's LOOPBACK pool for the same worker ID.
start_worker() {
	start worker org.apache.flink.runtime.taskexecutor.TaskManagerRunner --configDir conf
	worker=$!
}
fail() { echo "FAILED: $*" >&2; exit 1; }
await() { # COMMAND…
	for _ in {1..600}; do "$@" 2>/dev/null && return; sleep 0.3; done
	fail "waited in vain for: $*"
}

if [ "$runner" = flink ]; then
	start manager org.apache.flink.runtime.entrypoint.StandaloneSessionClusterEntrypoint --configDir conf
	start job-server org.apache.beam.runners.flink.FlinkJobServerDriver --flink-master localhost:8081 --job-host localhost --artifacts-dir "$PWD/tmp"
	start_worker
else
	SPARK_LOCAL_IP=127.0.0.1 start job-server org.apache.beam.runners.spark.SparkJobServerDriver --spark-master-url 'local[2]' --job-host localhost --artifacts-dir "$PWD/tmp"
fi

python3 - <<EOF
import numpy as np
rng = np.random.default_rng(1)
for shape, n, p, axis in ("tall", 4000, 30, 0), ("wide", 40, 4000, 1):
    x = rng.normal(size=(n, p))
    y = x @ rng.normal(size=(p, 3)) @ rng.normal(size=(3, 8)) + rng.normal(size=(n, 8))
    np.save(f"{shape}-x.npy", x)
    np.save(f"{shape}-y.npy", y)
    for i, (part, rows) in enumerate(zip(np.split(x, 8, axis), np.split(y, 8))):
        np.save(f"{shape}-x-{i}.npy", part)
        if shape == "tall":
            np.save(f"tall-y-{i}.npy", rows)
EOF

fit=(--ratio 0.1 --tol 1e-11)
run() { # SHAPE NAME FLAGS…
	local y=wide-y.npy
	[ "$1" = wide ] || y='tall-y-*.npy'
	timeout 600 "$nmlrbeam" --shape "$1" --x "$1-x-*.npy" --y "$y" "${fit[@]}" "${@:3}" --out "$1-$2.npz" \
		--runner "$runner" --endpoint localhost:8099 --environment_type LOOPBACK --parallelism 2 >"$1-$2.log" 2>&1
}
compare() { # SHAPE NAME
	"$nmlr" predict --model "$1-$2.npz" --x "$1-probe.npy" --out "$1-$2.npy" >/dev/null
	python3 - "$1" "$2" <<EOF
import sys
import numpy as np
shape, name = sys.argv[1:]
got, want = np.load(f"{shape}-{name}.npy"), np.load(f"{shape}-local.npy")
# The first row is the intercept, and the others less that are the coefficients.
errors = [np.linalg.norm(a - b) / np.linalg.norm(b) for a, b in ((got[0], want[0]), (got[1:] - got[0], want[1:] - want[0]))]
print(f"{shape}, {name}: the intercept differs from the local fit's by {errors[0]:.1e}, and the coefficients by {errors[1]:.1e}")
sys.exit(not all(error <= 1e-9 for error in errors))
EOF
}

await bash -c ': </dev/tcp/127.0.0.1/8099'
for shape in tall wide; do
	python3 -c "import numpy as np; p = np.load('$shape-x.npy').shape[1]; np.save('$shape-probe.npy', np.eye(p + 1, p, -1))"
	"$nmlr" fit --x $shape-x.npy --y $shape-y.npy "${fit[@]}" --out $shape-local.npz >/dev/null
	"$nmlr" predict --model $shape-local.npz --x $shape-probe.npy --out $shape-local.npy >/dev/null
	run $shape plain || fail "see $shape-plain.log"
	compare $shape plain
done
if [ "$runner" = flink ]; then
	grep -q '(2/2)#0.* to FINISHED' worker.log || fail "the parallelism was not 2"
	! grep -q 'to RESTARTING' manager.log || fail "a job had to restart; see manager.log"
fi

status=0
run tall unconverged --max-iter 1 || status=$?
[ $status = 3 ] || fail "a fit that did not converge gave status $status"
echo "tall, unconverged: status 3"

for shape in tall wide; do
	[ "$runner" = flink ] || break # This Spark has no worker processes.
	# A pipe in a shard's place holds the job in the middle of its reading, until the worker is dead.
	shard=$shape-x-5.npy
	mv $shard kept
	mkfifo $shard
	(exec 3>$shard; touch $shape-reading; exec sleep infinity) &
	run $shape killed &
	job=$!
	await test -e $shape-reading
	mv kept $shard
	kill -9 "$worker"
	start_worker
	wait $job || fail "see $shape-killed.log"
	compare $shape killed
done

for shape in tall wide; do
	# A link to nothing is listed, and then is not there for the worker.
	ln -sf absent $shape-x-5.npy
	if run $shape missing || [ -e $shape-missing.npz ] || ! grep -q $shape-x-5.npy $shape-missing.log; then
		fail "see $shape-missing.log"
	fi
	echo "$shape, missing: the job failed, named the shard and left no model"
done
