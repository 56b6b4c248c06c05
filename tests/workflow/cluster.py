"""A one-node Slurm that listens on loopback only and keeps its state in one folder."""

import getpass
import os
import secrets
import shlex
import shutil
import socket
import subprocess
from contextlib import ExitStack, contextmanager, suppress

import psutil
from workflow.project import wait_for

CONFIGURATION = """
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
AccountingStorageType=accounting_storage/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0
SlurmdParameters=config_overrides
MessageTimeout=60
MinJobAge=3600
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=debug Nodes=localhost Default=YES MaxTime=INFINITE State=UP
"""


class Cluster:
    def __init__(self, folder):
        self.folder, self.daemons = folder, []
        path = f"{folder}/bin:{os.environ['PATH']}:/usr/sbin"
        self.environment = {"SLURM_CONF": str(folder / "slurm.conf"), "PATH": path}

    def call(self, *command):
        done = subprocess.run(command, env=os.environ | self.environment, capture_output=True)
        return done.stdout.decode()

    def listening(self):
        """The addresses on which the daemons, and all that they started, accept connections."""
        found = set()
        for process in self._processes():
            with suppress(psutil.Error):
                sockets = process.net_connections("tcp")
                found |= {one.laddr.ip for one in sockets if one.status == psutil.CONN_LISTEN}
        return found

    def _processes(self):
        # A job's processes leave the daemon's family, so they are known by name and age.
        began = psutil.Process(self.daemons[0].pid).create_time()
        for process in psutil.process_iter(["name", "create_time"]):
            ours = process.info["name"].startswith(("slurm", "srun", "munged"))
            if ours and process.info["create_time"] >= began:
                yield process

    @contextmanager
    def daemon(self, *command):
        with (self.folder / f"{command[0]}.out").open("w") as log:
            process = subprocess.Popen(
                command, env=os.environ | self.environment, stdout=log, stderr=log
            )
        self.daemons.append(process)
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(30)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()

    def drain(self):
        self.call("scancel", "--partition", "debug")
        wait_for(lambda: not self.call("squeue", "--noheader"), self.daemons[-1])


@contextmanager
def one_node_slurm(folder):
    # Slurm binds to whatever the host's name resolves to.
    address = socket.gethostbyname(socket.gethostname())
    assert address.startswith("127."), f"this host's name resolves to {address}, not to loopback"
    cluster = Cluster(folder)
    _configure(cluster)
    munge = {"socket": "munge.socket", "key-file": "munge.key", "pid-file": "munge.pid"}
    munge |= {"seed-file": "munge.seed", "log-file": "munge.log"}
    files = [f"--{option}={folder / name}" for option, name in munge.items()]
    with ExitStack() as stack:
        munged = stack.enter_context(cluster.daemon("munged", "--foreground", "--force", *files))
        wait_for((folder / "munge.socket").exists, munged)
        stack.enter_context(cluster.daemon("slurmctld", "-D"))
        slurmd = stack.enter_context(cluster.daemon("slurmd", "-D", "-N", "localhost"))
        wait_for(lambda: cluster.call("sinfo", "--noheader", "--format=%t") == "idle\n", slurmd)
        stack.callback(cluster.drain)
        yield cluster


def _configure(cluster):
    folder = cluster.folder
    for name in ("state", "spool", "bin"):
        (folder / name).mkdir()
    with socket.socket() as first, socket.socket() as second:
        for one in (first, second):
            one.bind(("127.0.0.1", 0))
        ports = [one.getsockname()[1] for one in (first, second)]
    text = CONFIGURATION.format(folder=folder, ports=ports, user=getpass.getuser())
    (folder / "slurm.conf").write_text(text)
    (folder / "munge.key").touch(0o600)
    (folder / "munge.key").write_bytes(secrets.token_bytes(128))
    # The executor plugin drops SLURM_CONF, and Slurm would then ask DNS for a controller.
    configuration = shlex.quote(cluster.environment["SLURM_CONF"])
    for tool in ("srun", "sbatch", "squeue", "scancel", "sinfo", "scontrol", "sacct", "sacctmgr"):
        real = shutil.which(tool)
        assert real, f"{tool} is not installed; .ci/run lists the packages"
        wrapper = folder / "bin" / tool
        wrapper.write_text(f'#!/bin/sh\nSLURM_CONF={configuration} exec {real} "$@"\n')
        wrapper.chmod(0o755)
