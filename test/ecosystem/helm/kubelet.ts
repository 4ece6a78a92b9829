import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, readdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { killAtExit, tempDir } from '../../support/cleanup/at-exit.js';
import { freePort } from '../../support/free-port.js';
import type { Json } from '../../support/grpc-client.js';

const ENTRYPOINT = resolve('bin/tollgate.js');
const PORTS = [7410, 7411, 7412];

export type Container = Awaited<ReturnType<Kubelet['start']>>;

/** Runs rendered containers as local processes, with no variable but those that a pod would have. */
export class Kubelet {
  private readonly configMaps = new Map<string, string>();
  private readonly serviceLinks: Record<string, string> = {};

  constructor(private readonly secrets: Record<string, Record<string, string>>) {}

  apply(manifests: Json[]): void {
    for (const { kind, metadata, data, spec } of manifests) {
      if (kind === 'ConfigMap') this.writeConfigMap(metadata.name, data);
      if (kind === 'Service') Object.assign(this.serviceLinks, serviceLinks(metadata.name, spec.ports));
    }
  }

  async start(pod: Json, container: Json) {
    const ports = new Map<number, number>();
    for (const port of PORTS) ports.set(port, await freePort());
    const { args, env } = this.localise(pod, container, ports);

    const workingDir = tempDir('container');
    const child = spawn(process.execPath, [ENTRYPOINT, ...args], {
      cwd: workingDir,
      env: { ...(pod.enableServiceLinks === false ? {} : this.serviceLinks), ...env },
    });
    killAtExit(child);
    let output = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
    const ended = once(child, 'close').then(([status]) => ({ status, output, wrote: readdirSync(workingDir) }));

    const url = (port: number, path: string) => `http://127.0.0.1:${ports.get(port)}${path}`;
    return {
      url,
      ended,
      async probe(name: 'startupProbe' | 'readinessProbe' | 'livenessProbe'): Promise<void> {
        const { port, path } = container[name].httpGet;
        const response = await fetch(url(port, path)).catch(() => undefined);
        if (!response?.ok) throw new Error(`the ${name} failed:\n${output}`);
      },
      stop() {
        child.kill('SIGTERM');
        return ended;
      },
    };
  }

  /** All that differs from a cluster: the mount paths, the secrets' values, the wildcard host and the ports. */
  private localise(pod: Json, container: Json, ports: Map<number, number>) {
    const localArg = (arg: string) => {
      const mount = container.volumeMounts.find(({ mountPath }: Json) => arg.includes(mountPath));
      if (mount) return arg.replace(mount.mountPath, this.folderOf(pod, mount));
      return arg.replace(/(?:0\.0\.0\.0|127\.0\.0\.1):(\d+)$/, (_, port) => `127.0.0.1:${ports.get(Number(port))}`);
    };
    const localVariable = ({ name, value, valueFrom }: Json) => [name, value ?? this.secretOf(valueFrom.secretKeyRef)];
    return { args: container.args.map(localArg), env: Object.fromEntries((container.env ?? []).map(localVariable)) };
  }

  private folderOf(pod: Json, mount: Json): string {
    if (mount.subPath) throw new Error('a subPath never gets updates');
    const { name } = pod.volumes.find((volume: Json) => volume.name === mount.name).configMap;
    return this.configMaps.get(name) ?? notFound(`the ConfigMap ${name}`);
  }

  private secretOf({ name, key }: Json): string {
    return this.secrets[name]?.[key] ?? notFound(`the key ${key} of the Secret ${name}`);
  }

  /** Each file is a link through `..data`, and an update swaps that one link. */
  private writeConfigMap(name: string, data: Record<string, string>): void {
    const dir = this.configMaps.get(name) ?? tempDir('configmap');
    this.configMaps.set(name, dir);
    const before = readdirSync(dir);
    const version = `..${randomUUID()}`;
    mkdirSync(join(dir, version));
    for (const [file, text] of Object.entries(data)) writeFileSync(join(dir, version, file), text);
    symlinkSync(version, join(dir, '..data_tmp'));
    renameSync(join(dir, '..data_tmp'), join(dir, '..data'));
    for (const file of Object.keys(data)) {
      if (!before.includes(file)) symlinkSync(join('..data', file), join(dir, file));
    }
    for (const entry of before) {
      if (entry !== '..data' && !(entry in data)) rmSync(join(dir, entry), { recursive: true });
    }
  }
}

/** The variables that Kubernetes gives to every pod in a Service's namespace. */
function serviceLinks(service: string, ports: Json[]): Record<string, string> {
  const shout = (text: string) => text.toUpperCase().replaceAll('-', '_');
  const [prefix, host, first] = [shout(service), '127.0.0.1', ports[0].port];
  return Object.fromEntries([
    [`${prefix}_SERVICE_HOST`, host],
    [`${prefix}_SERVICE_PORT`, `${first}`],
    [`${prefix}_PORT`, `tcp://${host}:${first}`],
    ...ports.flatMap(({ name, port }) => [
      [`${prefix}_SERVICE_PORT_${shout(name)}`, `${port}`],
      [`${prefix}_PORT_${port}_TCP`, `tcp://${host}:${port}`],
      [`${prefix}_PORT_${port}_TCP_PROTO`, 'tcp'],
      [`${prefix}_PORT_${port}_TCP_PORT`, `${port}`],
      [`${prefix}_PORT_${port}_TCP_ADDR`, host],
    ]),
  ]);
}

function notFound(what: string): never {
  throw new Error(`the pod cannot start without ${what}`);
}
