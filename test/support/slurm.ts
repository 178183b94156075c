import { type ChildProcess, execFileSync, spawn, spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { chmodSync, existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { hostname, tmpdir, userInfo } from "node:os";
import { join } from "node:path";
import { until } from "./sweeps.ts";

async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

/** A one-node cluster of its own on 127.0.0.1, whose arrays hold at most three tasks. */
export async function startSlurm() {
  const folder = mkdtempSync(join(tmpdir(), "slurm-"));
  chmodSync(folder, 0o755);
  const at = (name: string) => join(folder, name);
  const [controllerPort, nodePort] = await freePorts(2);
  const [user, host] = [userInfo().username, hostname().split(".")[0]];
  for (const name of ["state", "spool"]) mkdirSync(at(name));
  writeFileSync(at("munge.key"), randomBytes(128), { mode: 0o600 });
  writeFileSync(
    at("slurm.conf"),
    `ClusterName=test
SlurmctldHost=${host}(127.0.0.1)
SlurmctldPort=${controllerPort}
SlurmdPort=${nodePort}
SlurmUser=${user}
SlurmdUser=${user}
AuthInfo=socket=${at("munge.socket")},cred_expire=5
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=${at("state")}
SlurmdSpoolDir=${at("spool")}
SlurmctldPidFile=${at("slurmctld.pid")}
SlurmdPidFile=${at("slurmd.pid")}
SlurmctldLogFile=${at("slurmctld.log")}
SlurmdLogFile=${at("slurmd.log")}
ProctrackType=proctrack/pgid
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
MaxArraySize=3
NodeName=node NodeHostname=${host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=main Nodes=node Default=YES State=UP
`,
  );
  const env = { SLURM_CONF: at("slurm.conf") };
  const options = { env: { ...process.env, ...env, PATH: `${process.env.PATH}:/usr/sbin` } };
  const daemons: ChildProcess[] = [];
  const start = (command: string, ...args: string[]) =>
    daemons.unshift(spawn(command, args, { ...options, stdio: "ignore" }));
  const alive = () => {
    const dead = daemons.find(({ exitCode }) => exitCode !== null);
    if (dead) throw new Error(`${dead.spawnfile} did not start. Its log is in ${folder}.`);
    return true;
  };
  const files = ["socket", "key-file", "pid-file", "seed-file", "log-file"];
  start("munged", "--foreground", "--force", ...files.map((file) => `--${file}=${at(`munge.${file.split("-")[0]}`)}`));
  await until(() => alive() && existsSync(at("munge.socket")));
  start("slurmctld", "-D");
  start("slurmd", "-D", "-N", "node");
  await until(() => alive() && String(spawnSync("sinfo", ["-h", "-o", "%T"], options).stdout).trim() === "idle");

  const run = (command: string, ...args: string[]) => execFileSync(command, args, { ...options, encoding: "utf8" });
  async function stop() {
    run("scancel", "--partition=main");
    await until(() => run("squeue", "-h") === "");
    // After a SIGTERM, slurmctld now and then saves its state and never exits. Nothing of this cluster is worth saving.
    for (const daemon of daemons) if (daemon.kill("SIGKILL")) await once(daemon, "exit");
    rmSync(folder, { recursive: true, force: true });
  }
  return { env, run, stop };
}
